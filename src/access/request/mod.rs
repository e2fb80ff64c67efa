//! The visitor's request, as plain facts that any proxy can supply.

mod host;
mod method;

use std::borrow::Cow;

pub use vestibule_common::request::RequestHeaders;

use super::term::Wiring;
use crate::domain::identity::Resource;

/// An adapter leaves `None` whatever the proxy does not say, or is not trusted to say.
#[derive(Default)]
pub struct Request<'a> {
    /// The proxy's id for the request, for the log and for quota receipts.
    pub id: Option<&'a str>,
    pub method: Option<&'a [u8]>,
    /// The path and the query as they were sent, beginning with a slash.
    pub uri: Option<&'a [u8]>,
    /// The host and port that the client asked for.
    pub authority: Option<&'a str>,
    pub headers: RequestHeaders<'a>,
    pub location: Location<'a>,
}

/// What the proxy's configuration says about itself. None of this may come from the client.
#[derive(Default)]
pub struct Location<'a> {
    pub wiring: Wiring,
    /// The names of nginx's server block, separated by spaces or `|`.
    pub server_names: Option<&'a str>,
    /// Whether that server block has the login pages too.
    pub has_pages: bool,
    /// The port on which the proxy took the request.
    pub port: Option<u16>,
    /// The id of the resource that `on=` is about.
    pub resource_id: Option<Cow<'a, [u8]>>,
    /// The receipts of the quotas that counted this request before an internal redirect.
    pub receipts: Option<&'a [u8]>,
}

impl Request<'_> {
    /// The resource that `on=kind` is about, unless the app could find another in the same URI.
    pub(super) fn resource(&self, kind: &str) -> Option<Resource> {
        let id = self.location.resource_id.as_ref();
        let resource = id.and_then(|id| Resource::new(kind, id));
        let resource = resource.filter(|it| !self.uri.is_some_and(|uri| it.is_ambiguous_in(uri)));
        if resource.is_none() {
            tracing::debug!(kind, "a location gave no usable id for its resource");
        }
        resource
    }
}
