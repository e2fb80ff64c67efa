//! Bad input gets a clear 4xx and changes nothing.

use kit::{Method, Request, Stack, Visitor, raw_request};
use standin::Endpoint;

use super::{ADA, PASSWORD, known_as, signed_in, stored_sessions, with_ada};

const FORM: &str = "application/x-www-form-urlencoded";
const JSON: &str = "application/json";
const LIMIT: usize = 16 * 1024;

fn post(stack: &Stack, visitor: &Visitor, path: &str, content_type: &str, body: &[u8]) -> Request {
    visitor
        .post(path)
        .header("origin", stack.url(""))
        .header("content-type", content_type)
        .body(body)
}

/// Ada, who is signed in, posts each body; all are refused with `status`, and her session stays.
async fn assert_refused(path: &str, status: u16, bodies: &[(&str, &[u8])]) {
    let (stack, ada) = signed_in(Stack::builder()).await;
    let cookie = ada.session_cookie();

    for (content_type, body) in bodies {
        let reply = post(&stack, &ada, path, content_type, body).await;
        let sent = format!("{content_type} {:.80}", body.escape_ascii().to_string());
        assert_eq!(reply.status, status, "{sent}: {reply:?}");
        if *content_type == JSON {
            assert!(reply.json()["detail"].is_string(), "{sent}: {reply:?}");
        }
        assert!(
            !reply.body.is_empty() && !reply.text().contains("nginx"),
            "{sent}: {reply:?}"
        );
        assert!(!reply.text().contains("s3cret"), "{sent}: {reply:?}");
    }

    assert_eq!(ada.session_cookie(), cookie);
    assert_eq!(known_as(&ada).await.as_deref(), Some(ADA));
    assert_eq!(stored_sessions(&stack).await, 1);
    assert_eq!(stack.standin.count(Endpoint::Password), 1);
}

/// A correct login form of exactly this many bytes.
fn form_of(size: usize) -> Vec<u8> {
    let mut body = format!("email={ADA}&password={}&pad=", PASSWORD.replace(' ', "+")).into_bytes();
    body.resize(size, b'x');
    body
}

#[tokio::test]
async fn a_body_over_16_kib_is_too_large() {
    let json = format!(
        r#"{{"email": "{ADA}", "password": "{}"}}"#,
        "x".repeat(LIMIT)
    );
    let bodies = [
        (FORM, &form_of(LIMIT + 1)[..]),
        (FORM, &form_of(60_000)),
        (JSON, json.as_bytes()),
    ];

    assert_refused("/auth/login", 413, &bodies).await;
    assert_refused("/auth/logout", 413, &bodies).await;
}

#[tokio::test]
async fn a_body_of_exactly_16_kib_is_read() {
    let stack = with_ada(Stack::builder()).await;

    post(
        &stack,
        &stack.visitor(),
        "/auth/login",
        FORM,
        &form_of(LIMIT),
    )
    .await
    .expect(303);
}

#[tokio::test]
async fn the_limit_applies_without_a_content_length() {
    let stack = with_ada(Stack::builder()).await;
    let head = format!(
        "POST /auth/login HTTP/1.1\r\nHost: x\r\nOrigin: {}\r\nContent-Type: {FORM}\r\n\
         Transfer-Encoding: chunked\r\n\r\n{:x}\r\n",
        stack.url(""),
        LIMIT + 1
    );
    let request = [head.as_bytes(), &form_of(LIMIT + 1), b"\r\n0\r\n\r\n"].concat();

    raw_request(stack.vestibule().address(), request)
        .await
        .expect(413);
}

#[tokio::test]
async fn other_content_types_are_unsupported() {
    let form = form_of(100);
    let json = format!(r#"{{"email": "{ADA}", "password": "{PASSWORD}"}}"#);
    let bodies = [
        ("text/plain", json.as_bytes()),
        ("text/plain; application/json", json.as_bytes()),
        ("multipart/form-data; boundary=x", &form),
        ("application/xml", &form),
        ("", &form),
    ];

    assert_refused("/auth/login", 415, &bodies).await;
}

#[tokio::test]
async fn a_charset_or_capitals_in_the_content_type_are_fine() {
    let stack = with_ada(Stack::builder()).await;
    let json = format!(r#"{{"email": "{ADA}", "password": "{PASSWORD}"}}"#);

    for (content_type, body, status) in [
        (
            "application/x-www-form-urlencoded;charset=UTF-8",
            &form_of(100)[..],
            303,
        ),
        ("Application/JSON; charset=utf-8", json.as_bytes(), 200),
    ] {
        post(&stack, &stack.visitor(), "/auth/login", content_type, body)
            .await
            .expect(status);
    }
}

#[tokio::test]
async fn missing_fields_are_malformed() {
    let bodies: &[(_, &[u8])] = &[
        (FORM, b""),
        (FORM, b"email=ada@example.com"),
        (FORM, b"password=s3cret"),
        (JSON, b""),
        (JSON, b"{}"),
        (JSON, br#"{"email": "ada@example.com"}"#),
        (JSON, br#"{"email": null, "password": "s3cret"}"#),
    ];

    assert_refused("/auth/login", 400, bodies).await;
}

#[tokio::test]
async fn repeated_fields_are_malformed() {
    let bodies: &[(_, &[u8])] = &[
        (
            FORM,
            b"email=ada@example.com&email=bob@example.com&password=s3cret",
        ),
        (
            FORM,
            b"email=ada@example.com&password=s3cret&password=other",
        ),
        (
            FORM,
            b"email=ada@example.com&password=s3cret&redirect_to=/a&redirect_to=/b",
        ),
        (
            JSON,
            br#"{"email": "ada@example.com", "email": "bob@example.com", "password": "s3cret"}"#,
        ),
    ];

    assert_refused("/auth/login", 400, bodies).await;
}

#[tokio::test]
async fn invalid_utf_8_is_malformed_rather_than_repaired() {
    let bodies: &[(_, &[u8])] = &[
        (FORM, b"email=ada@example.com&password=s3cret\xff"),
        (FORM, b"email=ada@example.com&password=s3cret%FF"),
        (FORM, b"email=zo%EB@example.com&password=s3cret"),
        (
            JSON,
            b"{\"email\": \"ada@example.com\", \"password\": \"s3cret\xff\"}",
        ),
        (
            JSON,
            br#"{"email": "ada@example.com", "password": "s3cret\ud800"}"#,
        ),
    ];

    assert_refused("/auth/login", 400, bodies).await;
}

#[tokio::test]
async fn json_of_another_shape_is_malformed_and_not_quoted_back() {
    let deep = "[".repeat(10_000);
    let bodies: &[(_, &[u8])] = &[
        (
            JSON,
            br#"{"email": "ada@example.com", "password": "s3cret""#,
        ),
        (
            JSON,
            br#"{"email": "ada@example.com", "password": ["s3cret"]}"#,
        ),
        (JSON, br#""s3cret""#),
        (JSON, deep.as_bytes()),
    ];

    assert_refused("/auth/login", 400, bodies).await;
}

#[tokio::test]
async fn other_methods_and_unknown_routes_are_refused() {
    let (stack, ada) = signed_in(Stack::builder()).await;

    for (method, path) in [
        (Method::PUT, "/auth/login"),
        (Method::DELETE, "/auth/logout"),
        (Method::GET, "/auth/refresh"),
    ] {
        ada.request(method, path)
            .header("origin", stack.url(""))
            .await
            .expect(405);
    }
    ada.get("/auth/nothing").await.expect(404);

    assert_eq!(known_as(&ada).await.as_deref(), Some(ADA));
}
