//! What a request says, and how much of it can be believed.

pub mod accept_language;
mod client;
mod fields;
pub mod forwarded;
mod link;
mod terms;

use actix_web::{
    HttpMessage, HttpRequest,
    http::header::{ACCEPT, AsHeaderName, COOKIE, HeaderMap, HeaderValue, USER_AGENT},
};
pub use client::{client_address, is_from_proxy};
pub use fields::Fields;
use ipnet::IpNet;
pub use link::follows_own_link;
pub use terms::{Proxy, policy_in_path};

use crate::{auth::cookies::SentCookies, infra::db::Actor};

const LONGEST_USER_AGENT: usize = 300;

fn header(request: &HttpRequest, name: impl AsHeaderName) -> Option<&str> {
    request.headers().get(name)?.to_str().ok()
}

pub fn cookies(headers: &HeaderMap) -> SentCookies<'_> {
    headers.get_all(COOKIE).map(HeaderValue::as_bytes).collect()
}

pub fn is_json(request: &HttpRequest) -> bool {
    request
        .content_type()
        .eq_ignore_ascii_case("application/json")
}

fn accepts(request: &HttpRequest, media_type: &str) -> bool {
    header(request, ACCEPT).is_some_and(|accepted| accepted.contains(media_type))
}

pub fn wants_json(request: &HttpRequest) -> bool {
    is_json(request) || (accepts(request, "application/json") && !accepts(request, "text/html"))
}

pub fn actor_behind(request: &HttpRequest, trusted_proxies: &[IpNet]) -> Actor {
    let user_agent = request.headers().get(USER_AGENT).map(HeaderValue::as_bytes);
    let user_agent = String::from_utf8_lossy(user_agent.unwrap_or_default());
    Actor {
        address: client_address(request, trusted_proxies),
        user_agent: user_agent.chars().take(LONGEST_USER_AGENT).collect(),
    }
}

/// The proxy's id for this request, so that its log and ours agree, or else a new one.
pub fn request_id(request: &HttpRequest, trusted_proxies: &[IpNet]) -> String {
    struct RequestId(String);

    let from_proxy = header(request, "x-request-id").filter(|id| forwarded::is_request_id(id));
    let from_proxy = from_proxy.filter(|_| is_from_proxy(request, trusted_proxies));
    let random = || format!("{:016x}", rand::random::<u64>());
    let new = || RequestId(from_proxy.map_or_else(random, String::from));
    request.extensions_mut().get_or_insert_with(new).0.clone()
}
