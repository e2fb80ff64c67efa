//! Removing the cookies that apps set for a browser's earlier user.
//!
//! A request shows a cookie's name, but neither its age nor its path. So each path that has been
//! cleared gets a mark, which is a cookie of ours on that path. Browsers send cookies with longer
//! paths first, so whatever follows a mark lies on a cleared path. Whatever precedes every mark may
//! be old, and is removed from the next paths that are not yet marked. No path is cleared twice.

use std::{collections::BTreeSet, iter, net::IpAddr};

use super::{LONGEST_LIFE, SentCookies, is_ours, value_if_named};
use crate::{domain::token::COOKIE_PREFIX, infra::config::Site};

const MARK: &str = "vestibule-cleared";
/// `/` and six directories, each with and without its final slash.
const MOST_PATHS: usize = 13;
const LONGEST_PATH: usize = 256;
/// No browser keeps more cookies for one site.
const MOST_NAMES: usize = 180;
const MOST_DOMAINS: usize = 5;

/// The cookies of one request, on a browser that has changed hands.
pub struct AppCookies<'a> {
    pub sent: &'a SentCookies<'a>,
    pub uri: &'a [u8],
    pub generation: &'a str,
    pub site: &'a Site,
}

impl<'a> AppCookies<'a> {
    pub fn may_be_old(&self) -> bool {
        self.has_unmarked() && self.paths_to_clear().next().is_some()
    }

    pub fn has_unmarked(&self) -> bool {
        self.unmarked_names().next().is_some()
    }

    pub fn has_no_mark(&self) -> bool {
        self.cleared() == 0
    }

    /// An app under a path sets its cookies there. Before the mark, they would pass for old ones.
    pub fn first_directory_is_unmarked(&self) -> bool {
        let mut directories = cookie_paths(self.uri).filter(|path| path.ends_with('/'));
        directories
            .nth(1)
            .is_some_and(|path| path.len() > self.cleared())
    }

    /// The `Set-Cookie` values that clear and mark the next paths.
    pub fn removals(&self, host: &str) -> Vec<Vec<u8>> {
        let names: BTreeSet<_> = self.unmarked_names().take(MOST_NAMES).collect();
        let mut scopes = vec![String::new()];
        scopes.extend(domains(host).map(|domain| format!("; Domain={domain}")));
        let mut secure = "";
        if self.site.is_https() {
            scopes.push("; Partitioned".into());
            secure = "; Secure";
        }
        let mut values = Vec::new();
        for path in self.paths_to_clear() {
            for &name in &names {
                // Browsers take a name such as `__Host-id` or `__Http-id` only with these.
                let flags = match name.starts_with(b"__") {
                    true => "; Secure; HttpOnly",
                    false => secure,
                };
                let rest = |scope| format!("=0; Max-Age=0; Path={path}{scope}{flags}");
                values.extend(scopes.iter().map(|it| [name, rest(it).as_bytes()].concat()));
            }
            let (generation, length) = (self.generation, path.len());
            let life = LONGEST_LIFE.whole_seconds();
            // Where a browser has too many cookies, the marks should go first.
            let mark = format!(
                "{MARK}={COOKIE_PREFIX}{generation}.{length}; Max-Age={life}; Path={path}; HttpOnly; SameSite=Lax; Priority=Low{secure}"
            );
            values.push(mark.into());
        }
        values
    }

    /// The length of a mark's path, if it is a mark of this generation.
    fn marked_length(&self, cookie: &[u8]) -> Option<usize> {
        let value = str::from_utf8(value_if_named(cookie, MARK)?).ok()?;
        let rest = value
            .strip_prefix(COOKIE_PREFIX)?
            .strip_prefix(self.generation)?;
        rest.strip_prefix('.')?.parse().ok()
    }

    /// The length of the longest path that is marked.
    fn cleared(&self) -> usize {
        let marks = self.sent.iter().filter_map(|it| self.marked_length(it));
        marks.max().unwrap_or_default()
    }

    fn unmarked_names(&self) -> impl Iterator<Item = &'a [u8]> {
        self.sent
            .iter()
            .take_while(|cookie| self.marked_length(cookie).is_none())
            .filter(|cookie| !is_ours(cookie, self.site))
            .map(|cookie| {
                // Without `=`, it is the value of a cookie that has no name.
                let end = cookie.iter().position(|&byte| byte == b'=');
                cookie.get(..end.unwrap_or_default()).unwrap_or_default()
            })
    }

    /// One directory at a time, which keeps the answer small and the marks few.
    fn paths_to_clear(&self) -> impl Iterator<Item = &'a str> {
        let cleared = self.cleared();
        cookie_paths(self.uri)
            .filter(move |path| path.len() > cleared)
            .take(if cleared == 0 { 3 } else { 2 })
    }
}

/// The paths whose cookies go with a request for `uri`: `/`, `/a`, `/a/`, `/a/b` and so on.
fn cookie_paths(uri: &[u8]) -> impl Iterator<Item = &str> {
    let path = uri.split(|byte| b"?#".contains(byte)).next();
    let path = path.unwrap_or_default();
    let can_be_named = path
        .iter()
        .take(LONGEST_PATH)
        .take_while(|&&byte| byte.is_ascii_graphic() && byte != b';');
    (1..=can_be_named.count())
        .filter_map(move |end| path.split_at_checked(end))
        .filter(|(head, rest)| head.ends_with(b"/") || rest.first().is_none_or(|&it| it == b'/'))
        .filter_map(|(head, _)| str::from_utf8(head).ok())
        .take(MOST_PATHS)
}

/// The domains whose cookies go to `host`.
fn domains(host: &str) -> impl Iterator<Item = &str> {
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b".-_".contains(&byte);
    let is_a_name = host.bytes().all(is_plain) && host.parse::<IpAddr>().is_err();
    let parent = |domain: &&str| domain.find('.').map(|dot| dot + 1);
    iter::successors(is_a_name.then_some(host), move |it| it.get(parent(it)?..))
        .filter(|domain| domain.contains('.'))
        .take(MOST_DOMAINS)
}

#[cfg(test)]
mod tests {

    use proptest::{collection::vec, prelude::*};

    use super::*;

    /// A browser's cookies as path, name and value, oldest first.
    #[derive(Default)]
    struct Jar(Vec<[String; 3]>);

    impl Jar {
        fn set(&mut self, path: &str, name: &str, value: Option<&str>) {
            self.0.retain(|[at, named, _]| at != path || named != name);
            self.0
                .extend(value.map(|value| [path, name, value].map(String::from)));
        }

        /// Follows the redirects. Gives their number, and the `Cookie` header that passes.
        fn open(&mut self, uri: &str, newest_first: bool) -> (usize, String) {
            for redirects in 0..=MOST_PATHS / 2 {
                let reaches = |at: &str| {
                    let rest = uri.strip_prefix(at);
                    rest.is_some_and(|it| at.ends_with('/') || it.is_empty() || it.starts_with('/'))
                };
                let mut sent: Vec<_> = self.0.iter().filter(|[at, ..]| reaches(at)).collect();
                if newest_first {
                    sent.reverse();
                }
                sent.sort_by_key(|[at, ..]| usize::MAX - at.len());
                let pairs: Vec<_> = sent.iter().map(|[_, a, b]| format!("{a}={b}")).collect();
                let header = pairs.join("; ");
                let cookies = AppCookies {
                    sent: &SentCookies::from_iter([header.as_bytes()]),
                    uri: uri.as_bytes(),
                    generation: "0123456789ab",
                    site: &Site::example(),
                };
                if !cookies.may_be_old() && !cookies.has_no_mark() {
                    return (redirects, pairs.join("; "));
                }
                for text in cookies.removals("app.test") {
                    let set = cookie::Cookie::parse(String::from_utf8(text).unwrap()).unwrap();
                    let value = set.max_age().unwrap().is_positive().then(|| set.value());
                    self.set(set.path().unwrap(), set.name(), value);
                }
            }
            panic!("{uri} redirects for ever");
        }
    }

    const PATH: &str = "/|(/[ab]{1,2}){1,4}/?";

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn no_old_cookie_passes_and_a_new_one_on_a_cleared_path_stays(
            old in vec((PATH, "[xy]"), 0..12),
            uris in vec(PATH, 1..12),
            newest_first: bool,
        ) {
            let mut jar = Jar::default();
            for (path, name) in &old {
                jar.set(path, name, Some("old"));
                jar.set(path, MARK, Some(&format!("vst1.ba9876543210.{}", path.len())));
            }
            jar.open("/", newest_first);
            jar.set("/", "x", Some("new"));
            for uri in &uris {
                let (_, passed) = jar.open(uri, newest_first);
                prop_assert!(!passed.contains("old") && passed.contains("x=new"), "{passed}");
                prop_assert_eq!(jar.open(uri, newest_first).0, 0);
            }
        }
    }

    #[test]
    fn a_path_ends_where_a_cookie_could_not_name_it() {
        let paths = |uri: &'static str| cookie_paths(uri.as_bytes()).collect::<Vec<_>>();
        assert_eq!(paths("/a/b?c/d"), ["/", "/a", "/a/", "/a/b"]);
        assert_eq!(paths("/a/b;Domain=c/d"), ["/", "/a", "/a/"]);
        assert_eq!(paths("/ö/a"), ["/"]);
    }

    #[test]
    fn a_name_has_its_parents_for_domains_and_an_ip_address_has_none() {
        let all = |host| domains(host).collect::<Vec<_>>();
        assert_eq!(all("a.b.test"), ["a.b.test", "b.test"]);
        for host in ["127.0.0.1", "[::1]", "localhost", "a.test; Path=/"] {
            assert_eq!(all(host), [""; 0]);
        }
    }
}
