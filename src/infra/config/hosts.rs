//! Host names, and patterns that stand for many.

use std::sync::{Arc, LazyLock};

use moka::sync::Cache;
use regex_lite::{Regex, RegexBuilder};

use super::{parse, parse::Parsed};

/// The longest name that DNS has.
const LONGEST_HOST: usize = 253;
/// Limits on a server name that is a regex, since behind Caddy and Traefik a client can send one.
const LONGEST_REGEX: usize = 1024;
const LARGEST_COMPILED_REGEX: usize = 64 * 1024;
const MOST_REGEXES: u64 = 256;

#[derive(Debug)]
pub struct HostPattern {
    /// Whether the pattern was written `*.name`, which matches every host below `name` but not `name`
    /// itself.
    pub subdomains: bool,
    pub name: String,
    pub port: Option<u16>,
}

impl HostPattern {
    pub fn parse(value: &str) -> Parsed<Self> {
        let (subdomains, rest) = value
            .strip_prefix("*.")
            .map_or((false, value), |rest| (true, rest));
        let with_port = rest
            .rsplit_once(':')
            .and_then(|(name, port)| Some((name, Some(port.parse().ok()?))));
        let (name, port) = with_port.unwrap_or((rest, None));
        match url::Host::parse(name).map(|host| host.to_string()) {
            Ok(name) if !name.contains(['*', ';', '\'']) => Ok(Self {
                subdomains,
                name,
                port,
            }),
            _ => Err(
                "expected hosts such as app.example.com or *.example.com, with no scheme".into(),
            ),
        }
    }

    pub fn takes(&self, host: &str) -> bool {
        if self.subdomains {
            is_below(host, &self.name)
        } else {
            host == self.name
        }
    }
}

pub fn is_below(host: &str, domain: &str) -> bool {
    let labels = host
        .strip_suffix(domain)
        .and_then(|rest| rest.strip_suffix('.'));
    labels.is_some_and(|labels| labels.split('.').all(parse::is_label))
}

/// Whether `host` is among `names`, each of which is read as nginx reads a `server_name`. They are
/// separated by spaces or `|`. A regex stands alone, so that no request can have thousands compiled.
pub fn names_host(names: &str, host: &str) -> bool {
    match names.strip_prefix('~') {
        Some(regex) => matches_regex(regex, host),
        None => names.split([' ', '|']).any(|name| matches_name(name, host)),
    }
}

fn matches_name(name: &str, host: &str) -> bool {
    if let Some(domain) = name.strip_prefix("*.") {
        is_below(host, domain)
    } else if let Some(domain) = name.strip_prefix('.') {
        host == domain || is_below(host, domain)
    } else if let Some(start) = name.strip_suffix(".*") {
        let rest = host.strip_prefix(start).and_then(|it| it.strip_prefix('.'));
        rest.is_some_and(|labels| labels.split('.').all(parse::is_label))
    } else {
        name.eq_ignore_ascii_case(host)
    }
}

/// A regex that needs PCRE, as for a lookahead, matches nothing.
fn matches_regex(text: &str, host: &str) -> bool {
    static COMPILED: LazyLock<Cache<String, Option<Arc<Regex>>>> =
        LazyLock::new(|| Cache::new(MOST_REGEXES));

    let compile = || {
        let regex = RegexBuilder::new(text)
            .case_insensitive(true)
            .size_limit(LARGEST_COMPILED_REGEX)
            .build();
        regex.ok().map(Arc::new)
    };
    (1..=LONGEST_REGEX).contains(&text.len())
        && host.len() <= LONGEST_HOST
        && (COMPILED.get_with_by_ref(text, compile)).is_some_and(|regex| regex.is_match(host))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_proxy_names_a_host_in_any_form_that_nginx_has() {
        for names in [
            "x.a.test",
            "b.test|x.a.test",
            "b.test *.a.test",
            "*.test",
            ".a.test",
            ".x.a.test",
            "x.*",
            "x.a.*",
            r"~^(?<app>w|x)\.A\.test$",
        ] {
            assert!(names_host(names, "x.a.test"), "{names}");
        }
        for names in [
            "",
            "_",
            "*",
            "*.",
            ".",
            ".*",
            "~",
            "a.test",
            "*.x.a.test",
            "*a.test",
            ".y.x.a.test",
            "a.*",
            "x*",
            "x.a.t.*",
            "x.a.test.*",
            "x.a.test.org",
            r"~^(w|x.a.test|y)\.org$",
            r"~^(?!w)x\.a\.test$",
            "b.test ~x",
        ] {
            assert!(!names_host(names, "x.a.test"), "{names}");
        }
    }
}
