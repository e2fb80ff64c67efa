//! Which POSTs count as the visitor's own.

use kit::Stack;
use serde_json::json;
use standin::Endpoint;

use super::{ADA, Form, PASSWORD, known_as, signed_in, with_ada};

const CREDENTIALS: [(&str, &str); 2] = [("email", ADA), ("password", PASSWORD)];

#[tokio::test]
async fn an_apps_own_form_needs_no_token() {
    let stack = with_ada(Stack::builder()).await;

    for (name, value) in [
        ("origin", stack.url("").as_str()),
        ("sec-fetch-site", "same-origin"),
    ] {
        let ada = stack.visitor();
        ada.post("/auth/login")
            .form(&CREDENTIALS)
            .header(name, value)
            .await
            .expect(303);
        assert_eq!(known_as(&ada).await.as_deref(), Some(ADA));
    }
}

#[tokio::test]
async fn a_foreign_origin_never_passes_even_with_the_token_or_as_json() {
    let stack = with_ada(Stack::builder().hosts(&["app.test"])).await;
    let visitor = stack.visitor();
    let form = Form::open(&visitor, "/auth/login").await;
    let json = json!({"email": ADA, "password": PASSWORD});

    for (name, value) in [
        ("origin", "http://x.test"),
        ("origin", "http://app.test:1"),
        ("origin", &stack.url_on("sub.app.test", "")),
        ("sec-fetch-site", "cross-site"),
        ("sec-fetch-site", "same-site"),
    ] {
        form.submit(&visitor, ADA, PASSWORD)
            .without("origin")
            .header(name, value)
            .await
            .expect(403);
        let refusal = visitor
            .post("/auth/login")
            .json(&json)
            .header(name, value)
            .await
            .expect(403);
        assert!(refusal.json()["detail"].is_string());
    }
    assert_eq!(stack.standin.count(Endpoint::Password), 0);
}

#[tokio::test]
async fn a_browser_that_names_no_origin_needs_its_own_token() {
    let stack = with_ada(Stack::builder()).await;
    let ada = stack.visitor();
    let own = Form::open(&ada, "/auth/login").await;
    let anothers = Form::open(&stack.visitor(), "/auth/login").await;

    ada.post("/auth/login").form(&CREDENTIALS).await.expect(403);
    ada.post("/auth/login")
        .form(&CREDENTIALS)
        .header("origin", "null")
        .await
        .expect(403);
    anothers
        .submit(&ada, ADA, PASSWORD)
        .without("origin")
        .await
        .expect(403);
    own.submit(&stack.visitor(), ADA, PASSWORD)
        .without("origin")
        .await
        .expect(403);
    let empty_token = [("csrf", ""), CREDENTIALS[0], CREDENTIALS[1]];
    stack
        .visitor()
        .post("/auth/login")
        .form(&empty_token)
        .await
        .expect(403);
    assert_eq!(stack.standin.count(Endpoint::Password), 0);

    own.submit(&ada, ADA, PASSWORD)
        .without("origin")
        .await
        .expect(303);
    assert_eq!(known_as(&ada).await.as_deref(), Some(ADA));
}

#[tokio::test]
async fn another_site_can_neither_end_nor_refresh_a_session() {
    let (_stack, ada) = signed_in(Stack::builder()).await;

    for path in ["/auth/logout", "/auth/refresh"] {
        for request in [
            ada.post(path).form(&[]),
            ada.post(path).json(&json!({})),
            ada.post(path),
        ] {
            request.header("origin", "http://x.test").await.expect(403);
        }
    }
    ada.post("/auth/logout").form(&[]).await.expect(403);

    assert_eq!(known_as(&ada).await.as_deref(), Some(ADA));
}
