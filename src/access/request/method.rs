//! What a request does. Many frameworks let a header or the query override its method, so it is
//! judged by the strictest method that it names anywhere.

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
        self.headers.overrides(self.uri.unwrap_or_default())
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
