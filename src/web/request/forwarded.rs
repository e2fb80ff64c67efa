//! The visitor's request, from the headers in which a proxy describes it.
//!
//! Each proxy overwrites only its own headers, and passes the other's on from the client. So each
//! has a function here that believes only its own.

use std::borrow::Cow;

use actix_web::HttpRequest;
use ipnet::IpNet;
use percent_encoding::percent_decode;
use vestibule_common::channel::Question;

use super::client::is_from_proxy;
use crate::access::{Location, Request, RequestHeaders, Wiring};

/// How the query begins in which Caddy names the resource for `on=`. A header would be the client's
/// wherever the operator left out the line that replaces it.
const RESOURCE_IN_QUERY: &str = "vestibule_resource=";

/// The headers that a proxy sets. Any client can send them too.
#[derive(Default)]
struct ProxyHeaders<'a> {
    original_method: Option<&'a [u8]>,
    original_uri: Option<&'a [u8]>,
    forwarded_method: Option<&'a [u8]>,
    forwarded_uri: Option<&'a [u8]>,
    forwarded_host: Option<&'a [u8]>,
    request_id: Option<&'a [u8]>,
    files: Option<&'a [u8]>,
    server: Option<&'a [u8]>,
    pages: Option<&'a [u8]>,
    port: Option<&'a [u8]>,
    resource: Option<&'a [u8]>,
    counted: Option<&'a [u8]>,
}

/// One pass over the headers is cheaper than a look-up for each.
fn sort_headers(http: &HttpRequest) -> (ProxyHeaders<'_>, RequestHeaders<'_>) {
    let (mut proxy, mut visitor) = (ProxyHeaders::default(), RequestHeaders::default());
    for (name, value) in http.headers() {
        let field = match name.as_str() {
            "x-original-method" => &mut proxy.original_method,
            "x-original-uri" => &mut proxy.original_uri,
            "x-forwarded-method" => &mut proxy.forwarded_method,
            "x-forwarded-uri" => &mut proxy.forwarded_uri,
            "x-forwarded-host" => &mut proxy.forwarded_host,
            "x-request-id" => &mut proxy.request_id,
            "x-vestibule-files" => &mut proxy.files,
            "x-vestibule-server" => &mut proxy.server,
            "x-vestibule-pages" => &mut proxy.pages,
            "x-vestibule-port" => &mut proxy.port,
            "x-vestibule-resource" => &mut proxy.resource,
            "x-vestibule-counted" => &mut proxy.counted,
            name => {
                visitor.add(name, value.as_bytes());
                continue;
            }
        };
        field.get_or_insert(value.as_bytes());
    }
    (proxy, visitor)
}

/// The request as nginx describes it, to the check or to one of our pages.
pub fn from_nginx<'a>(http: &'a HttpRequest, trusted_proxies: &[IpNet]) -> Request<'a> {
    let (mut proxy, headers) = sort_headers(http);
    let wiring = proxy.nginx_wiring();
    if !is_from_proxy(http, trusted_proxies) {
        proxy = ProxyHeaders::default();
    }
    let location = match wiring {
        Wiring::Complete => Location {
            wiring,
            server_names: text(proxy.server),
            has_pages: proxy.pages != Some(b"off"),
            port: text(proxy.port).and_then(|port| port.parse().ok()),
            resource_id: (proxy.resource)
                .and_then(|id| id.strip_prefix(b"[")?.strip_suffix(b"]"))
                .map(Cow::from),
            receipts: proxy.counted,
        },
        // A hand-written configuration may pass those headers on from the client.
        Wiring::Bare | Wiring::RemovesTokens | Wiring::Direct => Location {
            wiring,
            ..Location::default()
        },
    };
    Request {
        id: text(proxy.request_id).filter(|id| is_request_id(id)),
        method: proxy.original_method,
        uri: proxy.original_uri.filter(|uri| uri.starts_with(b"/")),
        authority: text(proxy.forwarded_host),
        headers,
        location,
    }
}

impl ProxyHeaders<'_> {
    /// A configuration names its wiring together with the request's id, which no client knows in advance.
    fn nginx_wiring(&self) -> Wiring {
        let proven = (self.files.zip(self.request_id))
            .and_then(|(files, id)| files.strip_suffix(id)?.strip_suffix(b" "));
        match (self.original_method, text(proven)) {
            (None, _) => Wiring::Direct,
            (Some(_), None) => Wiring::Bare,
            (Some(_), Some(mark)) => Wiring::marked(mark),
        }
    }
}

/// The request as Caddy or Traefik describes it.
pub fn from_forward_auth<'a>(
    http: &'a HttpRequest,
    id: &'a str,
    trusted_proxies: &[IpNet],
) -> Request<'a> {
    let (mut proxy, headers) = sort_headers(http);
    if !is_from_proxy(http, trusted_proxies) {
        proxy = ProxyHeaders::default();
    }
    let uri = proxy.forwarded_uri.filter(|uri| uri.starts_with(b"/"));
    // Unless it is told otherwise, Caddy asks with the client's query, and hands the app the client's
    // headers. So the client must have named neither the resource nor their role on it.
    let names_resource = |uri: &[u8]| {
        (uri.windows(RESOURCE_IN_QUERY.len())).any(|part| part == RESOURCE_IN_QUERY.as_bytes())
    };
    let resource_id = resource_in_query(http)
        .filter(|_| uri.is_some_and(|uri| !names_resource(uri)))
        .filter(|_| !http.headers().contains_key("x-resource-role"))
        .map(|id| percent_decode(id.replace('+', " ").as_bytes()).collect());
    Request {
        id: Some(id),
        method: proxy.forwarded_method,
        uri,
        authority: text(proxy.forwarded_host),
        headers,
        location: Location {
            wiring: Wiring::Complete,
            resource_id,
            ..Location::default()
        },
    }
}

/// The resource's id as Caddy encodes it, if the check's query holds that and nothing else.
pub fn resource_in_query(http: &HttpRequest) -> Option<&str> {
    let id = http.query_string().strip_prefix(RESOURCE_IN_QUERY)?;
    // The example Caddyfile ends whatever it asks with a `?`.
    let id = id.strip_suffix('?').unwrap_or(id);
    (!id.contains(['&', '?'])).then_some(id)
}

/// The request as the nginx module describes it.
pub fn from_module(question: Question<'_>) -> Request<'_> {
    let given = |bytes| Some(bytes).filter(|bytes: &&[u8]| !bytes.is_empty());
    Request {
        id: text(given(question.request_id)).filter(|id| is_request_id(id)),
        method: given(question.method),
        uri: given(question.uri).filter(|uri| uri.starts_with(b"/")),
        authority: text(given(question.authority)),
        headers: question.headers,
        location: Location {
            wiring: Wiring::Complete,
            server_names: text(given(question.server_names)),
            has_pages: question.has_pages,
            port: question.port,
            resource_id: given(question.resource_id).map(Cow::from),
            receipts: given(question.receipts),
        },
    }
}

pub(super) fn is_request_id(id: &str) -> bool {
    let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() | (byte == b'-');
    // An id's digits and letters come in random order, so a branch for each would often be mispredicted.
    (1..=64).contains(&id.len()) && id.bytes().fold(true, |all, byte| all & is_allowed(byte))
}

fn text(header: Option<&[u8]>) -> Option<&str> {
    str::from_utf8(header?).ok()
}
