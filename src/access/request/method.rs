//! What a request does. Many frameworks let a header or the query override its method, so it is
//! judged by the strictest method that it names anywhere.

use percent_encoding::percent_decode;

use super::Request;

/// The methods that IANA lists as safe, but for TRACE, which would echo the identity headers.
const SAFE: &[&[u8]] = &[
    b"GET",
    b"HEAD",
    b"OPTIONS",
    b"PROPFIND",
    b"REPORT",
    b"SEARCH",
    b"QUERY",
];

impl Request<'_> {
    fn overrides(&self) -> impl Iterator<Item = &[u8]> {
        (self.headers.method_overrides.iter().copied())
            .chain(in_query(self.uri.unwrap_or_default()))
            .filter(|method| !method.is_empty())
    }

    /// Whether the request is no WebSocket handshake, and names no method but these.
    fn is_only(&self, methods: &[&[u8]]) -> bool {
        let is_listed = |named: &[u8]| methods.iter().any(|it| it.eq_ignore_ascii_case(named));
        self.method.is_some_and(|own| methods.contains(&own))
            && !self.headers.is_upgrade
            && self.overrides().all(is_listed)
    }

    pub fn writes(&self) -> bool {
        !self.is_only(SAFE)
    }

    pub fn only_fetches(&self) -> bool {
        self.is_only(&[b"GET", b"HEAD"])
    }

    /// A method that the proxy does not name could be any. So could an override that is not one plain
    /// word, since frameworks split and decode those in their own ways.
    pub fn deletes(&self) -> bool {
        let is_delete = |method: &[u8]| method.eq_ignore_ascii_case(b"DELETE");
        let may_be = |named: &[u8]| is_delete(named) || !named.iter().all(u8::is_ascii_alphabetic);
        self.method.is_none_or(is_delete) || self.overrides().any(may_be)
    }

    pub fn is_preflight(&self) -> bool {
        self.is_only(&[b"OPTIONS"])
            && self.headers.origin.is_some()
            && self.headers.asks_about_method
    }
}

/// The value of each `_method` in the query, not decoded.
fn in_query(uri: &[u8]) -> impl Iterator<Item = &[u8]> {
    let query = uri.splitn(2, |&byte| byte == b'?').nth(1);
    let fields = query.unwrap_or_default().split(|byte| b"&;".contains(byte));
    fields.filter_map(|field| {
        let mut parts = field.splitn(2, |&byte| byte == b'=');
        parts.next().filter(|name| names_method(name))?;
        parts.next()
    })
}

/// PHP reads `.method` and `_method%00` as `_method`, and other parsers `[_method]` and `_method[]`.
fn names_method(name: &[u8]) -> bool {
    let is_lead = |byte: &u8| b"_.[] +".contains(byte);
    let mut letters = percent_decode(name);
    let has_lead = letters.next().as_ref().is_some_and(is_lead);
    let mut rest = letters.skip_while(is_lead);
    has_lead
        && b"method"
            .iter()
            .all(|&letter| rest.next().map(|it| it.to_ascii_lowercase()) == Some(letter))
        && matches!(rest.next(), None | Some(b'[' | b']' | 0))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_field_counts_in_every_spelling_that_a_framework_takes() {
        let found = |query: &str| in_query(format!("/a?{query}=PUT").as_bytes()).eq([b"PUT"]);
        let taken = "_method _METHOD %5F%6Dethod .method +_method [_method] _method[0] _method%00x a=1;_method a&_method";
        for name in taken.split(' ') {
            assert!(found(name), "{name}");
        }
        for name in [
            "method",
            "pay_method",
            "_methods",
            "_method_id",
            "a=_method",
        ] {
            assert!(!found(name), "{name}");
        }
    }
}
