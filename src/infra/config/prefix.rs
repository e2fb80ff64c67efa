//! The path under which the login page and the other account pages live.

use std::fmt;

use super::{Source, parse::Parsed};

const DEFAULT: &str = "/auth";
/// The routes for the proxy and the operator. A proxy that serves the pages must not expose these.
const RESERVED: [&str; 5] = [
    "/_vestibule",
    "/forward-auth",
    "/health",
    "/metrics",
    "/verify",
];

/// It starts with a slash, ends without one, and needs no quoting in a URL, in HTML or for nginx.
#[derive(Debug, Clone, PartialEq)]
pub struct Prefix(String);

impl Prefix {
    pub fn read(source: &Source) -> Self {
        source.or("VESTIBULE_PREFIX", Self::default(), Self::parse)
    }

    fn parse(value: &str) -> Parsed<Self> {
        let value = value.strip_suffix('/').unwrap_or(value);
        let is_plain = |segment: &str| {
            let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || b"._-".contains(&byte);
            segment.bytes().all(is_allowed) && !segment.trim_matches('.').is_empty()
        };
        let segments = value.strip_prefix('/').unwrap_or_default();
        if !segments.split('/').all(is_plain) {
            return Err(
                "expected a path such as /account, of letters, digits, '.', '_' and '-'".into(),
            );
        }
        match RESERVED.iter().find(|&route| value.starts_with(route)) {
            Some(route) => Err(format!("must not start with {route}, which is taken")),
            None => Ok(Self(value.to_owned())),
        }
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// The path of one of our pages, such as `/login`.
    pub fn path(&self, page: &str) -> String {
        format!("{self}{page}")
    }
}

impl Default for Prefix {
    fn default() -> Self {
        Self(DEFAULT.into())
    }
}

impl fmt::Display for Prefix {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_prefix_is_a_plain_path_that_exposes_no_other_route() {
        for good in ["/sso", "/sso/", "/auth/pages", "/.vestibule", "/a_b-1.x"] {
            let prefix = Prefix::parse(good).unwrap();
            assert_eq!(prefix.as_str(), good.trim_end_matches('/'));
        }
        for bad in [
            "/",
            "sso",
            "//sso",
            "/a//b",
            "/a/..",
            "/./a",
            "/a b",
            "/a;",
            "/$a",
            "/{a}",
            "/a%2f",
            "/a?b",
            "/ä",
            "https://a.test/sso",
            "/verify",
            "/health",
            "/verify/x",
            "/_vestibule",
        ] {
            assert!(Prefix::parse(bad).is_err(), "{bad}");
        }
    }
}
