//! The id of the resource for `on=`, as a proxy names it. A client must never be the one who does.

use std::borrow::Cow;

use percent_encoding::percent_decode;

use super::{Original, Proxy, forwarded};

/// How the query begins in which Caddy names it. A header would be the client's wherever the
/// operator left out the line that replaces it.
const IN_QUERY: &str = "vestibule_resource=";

impl Original<'_> {
    pub fn resource_id(&self) -> Option<Cow<'_, [u8]>> {
        match self.proxy {
            Proxy::Nginx => {
                let bracketed = self.told_by_location(forwarded::RESOURCE)?;
                Some(bracketed.strip_prefix(b"[")?.strip_suffix(b"]")?.into())
            }
            Proxy::ForwardAuth => {
                let id = self
                    .resource_in_query()
                    .filter(|_| self.is_kept_from_naming())?;
                Some(percent_decode(id.replace('+', " ").as_bytes()).collect())
            }
        }
    }

    /// The id as Caddy encodes it, if the query holds that and nothing else.
    pub fn resource_in_query(&self) -> Option<&str> {
        let id = self.request.query_string().strip_prefix(IN_QUERY)?;
        // The example ends whatever it asks with a `?`.
        let id = id.strip_suffix('?').unwrap_or(id);
        (matches!(self.proxy, Proxy::ForwardAuth) && !id.contains(['&', '?'])).then_some(id)
    }

    /// Whether the client has named neither the resource nor their role on it. Unless it is told
    /// otherwise, Caddy asks with the client's query, and hands the app the client's headers.
    fn is_kept_from_naming(&self) -> bool {
        let names_one = |uri: &[u8]| {
            uri.windows(IN_QUERY.len())
                .any(|it| it == IN_QUERY.as_bytes())
        };
        self.uri().is_some_and(|uri| !names_one(uri))
            && !self.request.headers().contains_key("x-resource-role")
    }
}
