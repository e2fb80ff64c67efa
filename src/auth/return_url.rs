//! The one validator of where a visitor may be sent after any flow.

use percent_encoding::{AsciiSet, CONTROLS, NON_ALPHANUMERIC, percent_encode, utf8_percent_encode};
use url::Url;

use crate::infra::config::{RESERVED, Site};

/// Of the URL once it is encoded as a query value. nginx takes request lines up to 8 KiB.
const LONGEST_ENCODED: usize = 6000;

const NOT_IN_A_URL: &AsciiSet = &CONTROLS.add(b' ');
const NOT_IN_A_QUERY_VALUE: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'-')
    .remove(b'.')
    .remove(b'_')
    .remove(b'~');

/// A path, or a URL on the site. It is visible ASCII, and otherwise byte for byte what was asked for.
#[derive(Debug, Clone, PartialEq)]
pub struct ReturnUrl(String);

impl ReturnUrl {
    /// What was asked for if it is safe, its path if it is too long, and else the home page.
    pub fn or_home(asked: Option<&[u8]>, site: &Site) -> Self {
        asked
            .and_then(|asked| Self::parse(asked, site))
            .unwrap_or_else(|| Self(site.home.clone()))
    }

    pub fn parse(asked: &[u8], site: &Site) -> Option<Self> {
        // Browsers drop tabs and line breaks from a URL, and would see another one than we do.
        if asked.iter().any(u8::is_ascii_control) {
            return None;
        }
        let url = percent_encode(asked, NOT_IN_A_URL).to_string();
        let without_query = url.split(['?', '#']).next()?;
        if !stays_on(site, without_query) {
            return None;
        }
        Self::shortened(&url, LONGEST_ENCODED)
    }

    /// Itself, its path or the root: the first that is at most `longest` bytes once encoded.
    pub fn within(&self, longest: usize) -> Self {
        Self::shortened(&self.0, longest).unwrap_or_else(|| Self("/".into()))
    }

    fn shortened(url: &str, longest: usize) -> Option<Self> {
        [url, url.split(['?', '#']).next()?]
            .into_iter()
            .map(|url| Self(url.to_owned()))
            .find(|url| url.encoded().len() <= longest)
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// As a whole URL, where a path lies on `origin`.
    pub fn on(&self, origin: &Url) -> Self {
        match self.0.starts_with('/') {
            true => Self(origin.origin().ascii_serialization() + &self.0),
            false => self.clone(),
        }
    }

    /// Where to send someone who is signed in. An app host has yet to learn of this login, and
    /// would not ask on a page that is open to all, or while it has an earlier user's cookie.
    pub fn via_hand_over(&self, site: &Site) -> String {
        match Url::parse(&self.0) {
            Ok(url) if site.hands_over_to(&url) && !url.path().starts_with(RESERVED) => {
                self.hand_over_at(&url)
            }
            _ => self.0.clone(),
        }
    }

    /// The URL at which an app host begins a hand-over that leads here.
    pub fn hand_over_at(&self, origin: &Url) -> String {
        self.after(&format!(
            "{}{RESERVED}/login",
            origin.origin().ascii_serialization()
        ))
    }

    /// The URL of one of our pages, such as `/auth/login`, that leads here afterwards.
    pub fn after(&self, page: &str) -> String {
        format!("{page}?redirect_to={}", self.encoded())
    }

    /// The URL of the login page, which then asks even someone who is signed in, and leads here.
    pub fn after_a_new_login(&self, site: &Site) -> String {
        format!("{}&prove=again", self.after(&site.url("/login")))
    }

    fn encoded(&self) -> String {
        utf8_percent_encode(&self.0, NOT_IN_A_QUERY_VALUE).to_string()
    }
}

fn stays_on(site: &Site, url: &str) -> bool {
    // Browsers read a backslash as a slash.
    if url.contains('\\') {
        return false;
    }
    if let Some(path) = url.strip_prefix('/') {
        return !path.starts_with('/');
    }
    let authority = url
        .strip_prefix(site.scheme())
        .and_then(|rest| rest.strip_prefix("://")?.split('/').next());
    let is_plain = |authority: &str| !authority.is_empty() && !authority.contains(['@', '%']);
    authority.is_some_and(is_plain) && Url::parse(url).is_ok_and(|url| site.contains(&url))
}

#[cfg(test)]
mod tests {
    use proptest::{collection::vec, prelude::*, sample::select};

    use super::*;

    const PIECES: &[&str] = &[
        "/",
        "/",
        "//",
        "\\",
        "https:",
        "https://",
        "http://",
        "javascript:",
        "app.test",
        "login.app.test",
        ".apps.",
        "x.test",
        "not",
        "@",
        ":",
        ":8443",
        ":1",
        ".",
        "..",
        "?",
        "#",
        "%2f",
        "%5c",
        "%2e",
        "\t",
        "\n",
        " ",
        "。",
        "a",
    ];

    proptest! {
        #![proptest_config(ProptestConfig { cases: 20_000, ..crate::seeded() })]

        /// The `url` crate resolves a `Location` as browsers do.
        #[test]
        fn whatever_is_asked_a_browser_stays_on_the_site(pieces in vec(select(PIECES), 0..8)) {
            let target = ReturnUrl::or_home(Some(pieces.concat().as_bytes()), &Site::example());
            prop_assert!(target.as_str().bytes().all(|byte| byte.is_ascii_graphic()));
            let landed = Url::parse("https://login.app.test:8443/auth/login").unwrap().join(target.as_str()).unwrap();
            let host = landed.host_str().unwrap();
            prop_assert!(["login.app.test", "app.test", "wiki.test"].contains(&host) || host.ends_with(".apps.app.test"), "{landed}");
            prop_assert!(landed.scheme() == "https" && landed.username().is_empty());
            prop_assert!([None, Some(8443)].contains(&landed.port()));
        }
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn a_url_on_the_site_survives_the_login_page_byte_for_byte(
            asked in r"(https://(app\.test|a\.apps\.app\.test)(:8443)?)?/[a-z%.;+][a-z%/.;+]{0,20}(\?[!-~]{0,60})?",
        ) {
            let login = ReturnUrl::parse(asked.as_bytes(), &Site::example()).unwrap().after("https://app.test/auth/login");
            let carried: Vec<_> = Url::parse(&login).unwrap().query_pairs().into_owned().collect();
            prop_assert_eq!(carried, [("redirect_to".to_owned(), asked)]);
        }
    }
}
