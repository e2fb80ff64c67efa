//! Where browsers are sent back to, and what they carry there.

use url::{Host, Url, form_urlencoded};

use crate::Options;
use crate::http::{Refusal, Request};
use crate::world::Tokens;

/// `redirect_to` if it is allowed, else the referrer if that is, else the site.
pub fn target(options: &Options, request: &Request) -> Url {
    let asked = match request.header("redirect_to") {
        "" => request.query("redirect_to"),
        header => header,
    };
    allowed(options, asked)
        .or_else(|| allowed(options, request.header("referer")))
        .unwrap_or_else(|| site(options))
}

pub fn site(options: &Options) -> Url {
    Url::parse(&options.site_url).expect("a valid site URL")
}

pub fn allowed(options: &Options, text: &str) -> Option<Url> {
    let (url, site) = (Url::parse(text).ok()?, site(options));
    let same_site = url.scheme() == site.scheme()
        && url.host() == site.host()
        && (url.port() == site.port() || url.host_str() == Some("localhost"));
    let without_fragment = text.split('#').next()?;
    let listed = match url.host() {
        Some(Host::Ipv4(address)) => address.is_loopback(),
        Some(Host::Ipv6(address)) => address.is_loopback(),
        _ => options
            .redirect_allow_list
            .iter()
            .any(|glob| matches_glob(glob.as_bytes(), without_fragment.as_bytes())),
    };
    (same_site || listed).then_some(url)
}

/// `*` stops at `.` and `/`; `**` does not.
fn matches_glob(glob: &[u8], text: &[u8]) -> bool {
    let skip_up_to = |limit, rest| (0..=limit).any(|skipped| matches_glob(rest, &text[skipped..]));
    match glob {
        [] => text.is_empty(),
        [b'*', b'*', rest @ ..] => skip_up_to(text.len(), rest),
        [b'*', rest @ ..] => skip_up_to(
            text.iter().take_while(|byte| !b"./".contains(byte)).count(),
            rest,
        ),
        [first, rest @ ..] => text.first() == Some(first) && matches_glob(rest, &text[1..]),
    }
}

pub type Pairs = Vec<(&'static str, String)>;

pub fn with_query(mut url: Url, pairs: &[(&str, String)]) -> Url {
    url.query_pairs_mut().extend_pairs(pairs);
    url
}

pub fn with_fragment(mut url: Url, pairs: &[(&str, String)]) -> Url {
    let fragment = form_urlencoded::Serializer::new(String::new())
        .extend_pairs(pairs)
        .append_pair("sb", "")
        .finish();
    url.set_fragment(Some(&fragment));
    url
}

pub fn error_pairs(refusal: &Refusal) -> Pairs {
    let error = match (refusal.status, refusal.code) {
        (403, _) | (_, "signup_disabled") => "access_denied",
        (400, _) => "invalid_request",
        _ => "server_error",
    };
    vec![
        ("error", error.into()),
        ("error_code", refusal.code.into()),
        ("error_description", refusal.message.clone()),
    ]
}

pub fn token_pairs(tokens: &Tokens) -> Pairs {
    [
        "access_token",
        "expires_at",
        "expires_in",
        "refresh_token",
        "token_type",
    ]
    .map(|name| (name, tokens.body[name].to_string().trim_matches('"').into()))
    .into()
}
