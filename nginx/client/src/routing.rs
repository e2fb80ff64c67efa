//! Which requests are for our pages, and which are for nobody.

use std::sync::LazyLock;

use regex::bytes::Regex;
use vestibule_common::{RESERVED, channel::SiteFacts};

/// What is assumed until an instance has been reached.
pub fn default_site() -> SiteFacts {
    SiteFacts {
        prefix: "/auth".into(),
        login_host: String::new(),
        has_ports: false,
        is_https: false,
    }
}

/// What a `server` block says about itself.
#[derive(Default)]
pub struct Server {
    /// As nginx has them: in lower case, and a regex with its `~`.
    names: Vec<String>,
    /// The directive `vestibule_pages`.
    pub pages: Option<bool>,
    /// The default of `$vestibule_server`.
    pub hosts: String,
}

impl Server {
    pub fn set_names(&mut self, names: Vec<String>) {
        // The service takes either one regex or a list of names.
        let plain = names
            .iter()
            .map(String::as_str)
            .filter(|name| !name.starts_with('~'));
        self.hosts = match names.first() {
            Some(first) if first.starts_with('~') => first.clone(),
            _ => plain.collect::<Vec<_>>().join(" "),
        };
        self.names = names;
    }

    /// Any other server leaves the prefix to its app, which may have an `/auth/` of its own.
    pub fn has_pages(&self, host: &[u8], site: &SiteFacts) -> bool {
        self.pages.unwrap_or_else(|| {
            site.login_host.is_empty()
                || host == site.login_host.as_bytes()
                || self.names.contains(&site.login_host)
                || self.names.iter().all(|name| name.is_empty() || name == "_")
        })
    }

    /// The path to ask the service for, if `path` is one of its pages.
    pub fn page(
        &self,
        method: &[u8],
        path: &[u8],
        has_pages: bool,
        site: &SiteFacts,
    ) -> Option<Vec<u8>> {
        let below = |prefix: &str| path.strip_prefix(prefix.as_bytes())?.strip_prefix(b"/");
        match below(&site.prefix) {
            Some(_) if has_pages => Some(path.into()),
            // So that one channel signs out on every host.
            Some(b"logout") if self.pages.is_none() => Some(format!("{RESERVED}/logout").into()),
            // Until an instance has named the prefix, no app may get what could be a password for us.
            _ if site.login_host.is_empty() && method == b"POST" && takes_a_password(path) => {
                Some(path.into())
            }
            _ => below(RESERVED).map(|_| path.into()),
        }
    }
}

/// Whether a form for one of our pages of this name can hold a password.
pub fn takes_a_password(path: &[u8]) -> bool {
    ["/login", "/signup", "/password", "/mfa"]
        .iter()
        .any(|page| path.ends_with(page.as_bytes()))
}

/// The host as the browser wrote it, with its port, if that is the `host` by which nginx chose the
/// server. A request line may name another.
pub fn authority<'a>(host: &'a [u8], header: &'a [u8]) -> &'a [u8] {
    let is_port = |rest: &[u8]| match rest.strip_prefix(b".").unwrap_or(rest) {
        [] => true,
        [b':', digits @ ..] => !digits.is_empty() && digits.iter().all(u8::is_ascii_digit),
        _ => false,
    };
    match header.split_at_checked(host.len()) {
        Some((name, rest)) if name.eq_ignore_ascii_case(host) && is_port(rest) => header,
        _ => host,
    }
}

/// nginx picks a location by the resolved path but hands the app the raw one. With a dot segment,
/// however it is spelt, the two could disagree about what was asked for. The same is true of a
/// segment that an app takes for empty, as in `/;a/admin` and `/\admin`.
pub fn is_ambiguous(uri: &[u8]) -> bool {
    static PATTERN: LazyLock<Option<Regex>> = LazyLock::new(|| {
        let pattern = r"(?xi-u) ^[^?]* (?: / | \\ | %2f | %5c )
            (?: (?: \. | %2e ){1,2} (?: [/\\;?\#] | %2f | %5c | %3b | $ )
              | (?: ; | %3b ) [^/?]* /
              | \\ )";
        Regex::new(pattern).ok()
    });
    // This spares most URLs the regex.
    let mut path = uri.iter().take_while(|&&byte| byte != b'?');
    path.any(|byte| b".%;\\".contains(byte))
        && PATTERN.as_ref().is_none_or(|pattern| pattern.is_match(uri))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_dot_segment_or_an_empty_one_is_ambiguous_in_any_spelling() {
        for uri in r"/../a /a/. /a/%2E%2e/b /a%2f..%5Cb /a/..;/b /a/.?b /;a/b /%3B/b /\a /a\..\b"
            .split(' ')
        {
            assert!(is_ambiguous(uri.as_bytes()), "{uri}");
        }
        for uri in r"/ /a.b /.well-known/a /a../b /.../a /a?b=/../c /a;b/c /;a /ü".split(' ') {
            assert!(!is_ambiguous(uri.as_bytes()), "{uri}");
        }
    }

    #[test]
    fn the_header_counts_only_if_it_names_the_host_that_chose_the_server() {
        for header in ["a.test", "A.test:8443", "a.test.:80"] {
            assert_eq!(authority(b"a.test", header.as_bytes()), header.as_bytes());
        }
        for header in ["", "b.test", "a.test.b", "a.test:", "a.test:1@b"] {
            assert_eq!(authority(b"a.test", header.as_bytes()), b"a.test");
        }
    }

    #[test]
    fn only_the_login_hosts_server_gives_up_the_prefix() {
        let site = SiteFacts {
            login_host: "login.test".into(),
            ..default_site()
        };
        for row @ (names, pages, host, path, expected) in [
            (
                "www.test login.test",
                None,
                "www.test",
                "/auth/login",
                Some("/auth/login"),
            ),
            (
                "*.test",
                None,
                "login.test",
                "/auth/login",
                Some("/auth/login"),
            ),
            ("_", None, "10.0.0.1", "/auth/login", Some("/auth/login")),
            ("login.test", None, "login.test", "/authors/a", None),
            ("app.test", None, "app.test", "/auth/login", None),
            (
                "app.test",
                None,
                "app.test",
                "/auth/logout",
                Some("/_vestibule/logout"),
            ),
            (
                "app.test",
                Some(true),
                "app.test",
                "/auth/session",
                Some("/auth/session"),
            ),
            ("app.test", Some(false), "app.test", "/auth/logout", None),
            (
                "app.test",
                Some(false),
                "app.test",
                "/_vestibule/login",
                Some("/_vestibule/login"),
            ),
        ] {
            let mut server = Server {
                pages,
                ..Server::default()
            };
            server.set_names(names.split(' ').map(String::from).collect());
            let page = server.page(
                b"GET",
                path.as_bytes(),
                server.has_pages(host.as_bytes(), &site),
                &site,
            );
            assert_eq!(page.as_deref(), expected.map(str::as_bytes), "{row:?}");
        }
    }

    #[test]
    fn no_password_reaches_an_app_while_the_prefix_is_unknown() {
        let is_page = |method: &[u8], path: &[u8]| {
            Server::default()
                .page(method, path, true, &default_site())
                .is_some()
        };
        assert!(is_page(b"POST", b"/account/login"));
        assert!(!is_page(b"GET", b"/account/login") && !is_page(b"POST", b"/hook"));
    }
}
