//! The shipped nginx files, in real nginx.

mod caching;
mod cookies;
mod headers;
mod layouts;
mod modules;
mod refusals;
mod released;
mod spellings;
mod subrequests;
mod tokens;
mod traffic;
mod traps;
mod upstream;

use kit::{IDENTITY_HEADERS, Reply, Stack, raw_request};

/// The body of a check's location without our includes. It hands on the client's other headers.
pub const HAND_WRITTEN_CHECK: &str = "internal;
    proxy_pass http://vestibule/verify;
    proxy_set_header X-Original-URI $request_uri;
    proxy_set_header X-Original-Method $request_method;
    proxy_set_header X-Forwarded-Host $http_host;
    proxy_set_header X-Forwarded-Proto $scheme;
    proxy_set_header X-Request-Id $request_id;";

/// A location that proxies to the app, with these further directives.
fn location(prefix: &str, directives: &str) -> String {
    format!(
        "location ^~ {prefix} {{ {directives} include vestibule/app.conf; proxy_pass http://app; }}"
    )
}

fn public_location() -> String {
    location("/public/", "auth_request off;")
}

/// A GET whose target no client has tidied up.
async fn raw_get(stack: &Stack, target: &str, cookie: &str) -> Reply {
    let address = stack.nginx.address();
    let request = format!("GET {target} HTTP/1.1\r\nHost: {address}\r\nCookie: {cookie}\r\n\r\n");
    raw_request(address, request).await
}

/// Asserts that this is the page that nginx itself shows in an outage.
#[track_caller]
fn assert_unavailable(reply: Reply) {
    let reply = reply.expect(503);
    assert_eq!(reply.header("cache-control"), Some("no-store"));
    assert_eq!(
        reply.header("content-type"),
        Some("text/html; charset=utf-8")
    );
    let page = reply.text();
    assert!(page.contains("temporarily unavailable"), "{page}");
    let is_request_id =
        |word: &str| word.len() == 32 && word.bytes().all(|b| b.is_ascii_hexdigit());
    assert!(page.split(['<', '>']).any(is_request_id), "{page}");
}
