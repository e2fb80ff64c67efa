//! Host names, and patterns that stand for many.

use super::{parse, parse::Parsed};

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

/// Whether `host` is among `names`, as a proxy's configuration gives them: `a.test|*.b.test`.
pub fn names_host(names: &str, host: &str) -> bool {
    names
        .split(['|', ' '])
        .any(|name| match name.strip_prefix("*.") {
            Some(domain) => is_below(host, domain),
            None => name.eq_ignore_ascii_case(host),
        })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_proxy_names_a_host_exactly_or_by_a_wildcard() {
        for names in ["x.a.test", "b.test|x.a.test", "b.test *.a.test", "*.test"] {
            assert!(names_host(names, "x.a.test"), "{names}");
        }
        for names in [
            "",
            "_",
            "*",
            "*.",
            "a.test",
            "*.x.a.test",
            "*a.test",
            "~^.*$",
            "x.a.test.org",
        ] {
            assert!(!names_host(names, "x.a.test"), "{names}");
        }
    }
}
