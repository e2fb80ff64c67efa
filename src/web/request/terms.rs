//! The terms as the operator wrote them, from the path that a proxy made of them.
//!
//! nginx decodes nothing and encodes `%` and `|`, so `a%2Cb|c` arrives as `a%252Cb%7Cc`. Caddy and
//! Traefik decode the path and encode it again, so that text must be written as `a%252Cb|c` there.
//! Only what the proxy itself encodes is decoded here. Values are decoded after they are split.

use actix_web::HttpRequest;
use percent_encoding::percent_decode_str;

use crate::access::{BadTerm, Policy};

#[derive(Clone, Copy)]
pub enum Proxy {
    Nginx,
    /// Caddy and Traefik.
    ForwardAuth,
}

/// The terms are what is left of the path after the route.
pub fn policy_in_path(http: &HttpRequest, proxy: Proxy) -> Result<Policy, BadTerm> {
    let Some(routed) = http.match_info().unprocessed().strip_prefix('/') else {
        return Ok(Policy::default());
    };
    let raw = http.uri().path();
    // The router has decoded the path for itself, which is all that `a|b` needs.
    if raw.split('%').skip(1).all(|rest| rest.starts_with("7C")) {
        return Policy::parse(routed);
    }
    // The router leaves `%2F` alone, so both spellings have the same slashes.
    let slash = raw.rmatch_indices('/').nth(routed.matches('/').count());
    let terms = slash.and_then(|(at, _)| raw.get(at + 1..));
    Policy::parse(&as_written(terms.unwrap_or(raw), proxy))
}

fn as_written(path: &str, proxy: Proxy) -> String {
    let is_the_proxys = |byte: &u8| match proxy {
        Proxy::Nginx => !byte.is_ascii_graphic() || br##""#%<>?\^`{|}"##.contains(byte),
        Proxy::ForwardAuth => b"%|*".contains(byte),
    };
    let mut pieces = path.split('%');
    let mut written = pieces.next().unwrap_or_default().as_bytes().to_vec();
    for piece in pieces {
        let escaped = format!("%{piece}");
        let decoded: Vec<_> = percent_decode_str(&escaped).collect();
        match decoded.first().is_some_and(is_the_proxys) {
            true => written.extend(decoded),
            false => written.extend(escaped.bytes()),
        }
    }
    // Bytes that are no text leave no term that parses.
    String::from_utf8(written).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_proxys_own_encoding_is_undone() {
        for proxy in [Proxy::Nginx, Proxy::ForwardAuth] {
            for (path, written) in [
                ("group=a%252Cb%7Cc%257Cd", "group=a%2Cb|c%7Cd"),
                ("group=a%2Coptional%7cb", "group=a%2Coptional|b"),
                ("group=a%25252C%", "group=a%252C%"),
            ] {
                assert_eq!(as_written(path, proxy), written);
            }
        }
        assert_eq!(as_written("a%20%C3%BC%3F", Proxy::Nginx), "a ü?");
        assert_eq!(as_written("%2A.a%20%3F", Proxy::ForwardAuth), "*.a%20%3F");
    }
}
