//! URLs of the console's pages.

use std::fmt;

use url::form_urlencoded;

use crate::infra::config::CONSOLE;

/// The longest URL that is accepted: far above any that the console makes, and within nginx's limit on
/// a header.
const LONGEST: usize = 2000;

/// A path in the console, with its query.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct ConsoleUrl(String);

impl ConsoleUrl {
    /// `page` is a path within the console, such as `/sessions`.
    pub fn to(page: &str) -> Self {
        Self(format!("{CONSOLE}{page}"))
    }

    /// The page of the user with this id or email address.
    pub fn to_user(who: impl fmt::Display) -> Self {
        Self::to("/user").with("who", who)
    }

    /// Accepts a URL that came with a request, unless it could lead out of the console.
    pub fn parse(text: &str) -> Option<Self> {
        let (path, query) = text.split_once('?').unwrap_or((text, ""));
        let page = path.strip_prefix(CONSOLE)?;
        let is_plain = page.starts_with('/')
            && page
                .bytes()
                .all(|b| b.is_ascii_alphanumeric() || b"/-".contains(&b))
            && query.bytes().all(|b| b.is_ascii_graphic() && b != b'#')
            && text.len() <= LONGEST;
        is_plain.then(|| Self(text.to_owned()))
    }

    /// Adds a field to the query, unless its value is empty.
    #[must_use]
    pub fn with(mut self, name: &str, value: impl fmt::Display) -> Self {
        let value = value.to_string();
        if !value.is_empty() {
            self.0.push(if self.0.contains('?') { '&' } else { '?' });
            let start = self.0.len();
            form_urlencoded::Serializer::for_suffix(&mut self.0, start).append_pair(name, &value);
        }
        self
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl fmt::Display for ConsoleUrl {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.0.fmt(f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_url_stays_in_the_console() {
        let own = ConsoleUrl::to("/sessions")
            .with("q", "a&b #ü")
            .with("none", "")
            .with("n", 1);
        assert_eq!(own.as_str(), "/console/sessions?q=a%26b+%23%C3%BC&n=1");
        assert_eq!(ConsoleUrl::parse(own.as_str()), Some(own));
        for text in [
            "",
            "/auth/logout",
            "//app.test/console/",
            "https://app.test/console/",
            "/consoles",
            "/console/../app",
            "/console/%2e%2e/app",
            "/console/\\app",
            "/console/?a\r\nSet-Cookie: b",
        ] {
            assert_eq!(ConsoleUrl::parse(text), None, "{text}");
        }
    }
}
