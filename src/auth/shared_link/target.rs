//! The one URL that a shared link is for. The link's token is the last parameter of its query.

use percent_encoding::{percent_decode, percent_encode_byte};
use secrecy::SecretString;
use url::{Position, Url};

use crate::infra::config::Site;

const PARAMETER: &str = "vestibule_link=";
/// The limit applies to the encoded URL. nginx takes request lines up to 8 KiB.
pub const LONGEST_URL: usize = 6000;

/// A URL on the site, spelt so that clients find nothing to encode.
#[derive(Debug)]
pub struct LinkTarget {
    origin: String,
    /// The path and the query, in their normal form.
    uri: String,
    /// The fragment with its `#`, or empty.
    fragment: String,
}

#[derive(Debug, PartialEq)]
pub enum BadTarget {
    NotOnSite,
    TooLong,
}

impl LinkTarget {
    /// `asked` is a whole URL, or a path on the host of `base`. A token in its query is dropped.
    pub fn parse(asked: &str, base: &Url, site: &Site) -> Result<Self, BadTarget> {
        let url = match asked {
            // The parser would silently drop some of these.
            _ if asked.contains(|c: char| c.is_ascii_control()) => None,
            _ if asked.starts_with('/') => base.join(asked).ok(),
            _ => Url::parse(asked).ok(),
        };
        let mut url = url
            .filter(|url| site.contains(url) && !url.authority().contains('@'))
            .ok_or(BadTarget::NotOnSite)?;
        let query = url.query().filter(|query| !query.is_empty());
        // Traefik would turn a bare semicolon into `&`.
        let query = query.map(|query| query.replace(';', "%3B"));
        url.set_query(query.as_deref());
        let uri = normal_form(url[Position::BeforePath..Position::AfterQuery].as_bytes());
        let target = Self {
            origin: url.origin().ascii_serialization(),
            uri: normal_form(&without_link(uri.as_bytes())),
            fragment: url[Position::AfterQuery..].to_owned(),
        };
        if target.origin.len() + target.uri.len() + target.fragment.len() > LONGEST_URL {
            return Err(BadTarget::TooLong);
        }
        Ok(target)
    }

    pub fn lies_on(&self, origin: &Url) -> bool {
        self.origin == origin.origin().ascii_serialization()
    }

    /// The URL for the audit trail, since the query may hold the app's own secrets.
    pub fn without_query(&self) -> String {
        let path = self.uri.split('?').next().unwrap_or_default();
        format!("{}{path}", self.origin)
    }

    pub(super) fn binding(&self) -> String {
        format!("{}{}", self.origin, self.uri)
    }

    pub(super) fn with_link(&self, link: &str) -> SecretString {
        let (origin, uri, fragment) = (&self.origin, &self.uri, &self.fragment);
        let separator = if uri.contains('?') { '&' } else { '?' };
        format!("{origin}{uri}{separator}{PARAMETER}{link}{fragment}").into()
    }
}

/// Splits a request's URL into the token's binding and the token.
pub(super) fn split<'a>(origin: &Url, uri: &'a [u8]) -> Option<(String, &'a [u8])> {
    let (_, query) = path_and_query(uri)?;
    let last = query.rsplit(|&byte| byte == b'&').next()?;
    let link = last.strip_prefix(PARAMETER.as_bytes())?;
    let (_separator, rest) = uri.strip_suffix(last)?.split_last()?;
    let (sent, normal) = (str::from_utf8(rest).ok()?, normal_form(rest));
    // Clients change the case of an escape, and some encode `~`. Any other spelling could be another
    // URL to nginx or the app: a raw `#` ends the path, and a router may not take `%61` for `a`.
    let sent = sent.replace("%7e", "~").replace("%7E", "~");
    let binding = format!("{}{normal}", origin.origin().ascii_serialization());
    sent.eq_ignore_ascii_case(&normal)
        .then_some((binding, link))
}

/// A path and query up to the end of a shared link's token. Mail programs and social networks append
/// parameters of their own, and a link in a sentence may take its full stop along.
pub fn without_appendix(uri: &[u8]) -> &[u8] {
    let is_base64url = |byte: &&u8| byte.is_ascii_alphanumeric() || b"-_".contains(byte);
    let end = path_and_query(uri).and_then(|(path, query)| {
        let mut start = path.len() + 1;
        for parameter in query.split(|&byte| byte == b'&') {
            if let Some(rest) = parameter.strip_prefix(PARAMETER.as_bytes()) {
                return uri
                    .get(..start + PARAMETER.len() + rest.iter().take_while(is_base64url).count());
            }
            start += parameter.len() + 1;
        }
        None
    });
    end.unwrap_or(uri)
}

/// A path and query without a shared link's token, and otherwise the same bytes.
pub fn without_link(uri: &[u8]) -> Vec<u8> {
    let Some((path, query)) = path_and_query(uri) else {
        return uri.to_vec();
    };
    let others: Vec<_> = query
        .split(|&byte| byte == b'&')
        .filter(|parameter| !parameter.starts_with(PARAMETER.as_bytes()))
        .collect();
    if others.is_empty() {
        return path.to_vec();
    }
    [path, b"?", &others.join(&b'&')].concat()
}

fn path_and_query(uri: &[u8]) -> Option<(&[u8], &[u8])> {
    let mut parts = uri.splitn(2, |&byte| byte == b'?');
    parts.next().zip(parts.next())
}

/// Normalises as in RFC 3986, 6.2.2, so `%2F` is still no slash. Characters that the RFC does not
/// allow are encoded, since clients differ there: curl takes `[` for a pattern.
fn normal_form(mut uri: &[u8]) -> String {
    let is_unreserved = |byte: u8| byte.is_ascii_alphanumeric() || b"-._~".contains(&byte);
    let mut text = String::with_capacity(uri.len());
    while let Some((&first, rest)) = uri.split_first() {
        let (byte, is_bare, rest) = match escape(uri) {
            Some((byte, rest)) => (byte, is_unreserved(byte), rest),
            None => {
                let is_allowed = is_unreserved(first) || b"/?:@!$&'()*+,;=".contains(&first);
                (first, is_allowed, rest)
            }
        };
        if is_bare {
            text.push(byte.into());
        } else {
            text.push_str(percent_encode_byte(byte));
        }
        uri = rest;
    }
    text
}

/// The byte that a leading `%XX` stands for, and what follows.
fn escape(text: &[u8]) -> Option<(u8, &[u8])> {
    let (escape, rest) = text.split_first_chunk::<3>()?;
    let mut decoded = percent_decode(escape);
    let byte = decoded.next()?;
    decoded.next().is_none().then_some((byte, rest))
}
