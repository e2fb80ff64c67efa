//! Ending a session.

use kit::{Stack, eventually};
use serde_json::json;

use super::{ADA, Form, id_of_ada, known_as, signed_in, stored_sessions};

#[tokio::test]
async fn logout_ends_the_session_here_and_at_supabase_not_only_in_the_browser() {
    let (stack, ada) = signed_in(Stack::builder()).await;
    let kept_cookie = ada.copy();
    assert_eq!(known_as(&kept_cookie).await.as_deref(), Some(ADA));

    let reply = ada.logout().await;

    assert_eq!(reply.header("cache-control"), Some("no-store"));
    assert_eq!(ada.session_cookie(), None);
    assert_eq!(known_as(&kept_cookie).await, None);
    assert_eq!(stored_sessions(&stack).await, 0);
    let id = id_of_ada(&stack);
    eventually("Supabase ends its session", async || {
        stack.standin.session_count(id) == 0
    })
    .await;
}

#[tokio::test]
async fn get_only_asks_and_its_form_acts() {
    let (_stack, ada) = signed_in(Stack::builder()).await;
    let kept_cookie = ada.copy();

    let question = Form::open(&ada, "/auth/logout").await;
    assert_eq!(known_as(&ada).await.as_deref(), Some(ADA));

    ada.post("/auth/logout")
        .form(&[("csrf", &question.value("csrf"))])
        .await
        .expect(303);
    assert_eq!(known_as(&kept_cookie).await, None);
}

#[tokio::test]
async fn a_script_logs_out_and_gets_json() {
    let (stack, ada) = signed_in(Stack::builder()).await;
    let bare_fetch = ada
        .post("/auth/logout")
        .header("origin", stack.url(""))
        .header("accept", "application/json");
    let kept_cookie = ada.copy();

    assert!(bare_fetch.await.expect(200).json().is_object());

    assert_eq!(known_as(&kept_cookie).await, None);
}

#[tokio::test]
async fn logging_out_without_a_session_is_no_error() {
    let stack = Stack::start().await;

    stack.visitor().logout().await;
    stack
        .visitor()
        .post("/auth/logout")
        .json(&json!({}))
        .await
        .expect(200);
}
