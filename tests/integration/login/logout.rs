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

#[tokio::test]
async fn in_an_outage_the_page_says_that_you_are_still_signed_in_and_tries_again() {
    let (stack, ada) = signed_in(Stack::builder().relayed()).await;
    let kept_cookie = ada.copy();
    stack.relay(0).cut();

    let page = ada.submit("/auth/logout", &[]).await.expect(503).text();
    let by_script = ada.post("/auth/logout").json(&json!({})).await.expect(503);

    assert!(page.contains("You are still signed in"), "{page}");
    assert!(
        page.contains(r#"<form method="post" action="/auth/logout">"#),
        "{page}"
    );
    assert!(by_script.text().contains("You are still signed in"));
    stack.relay(0).restore();
    let signs_out = async || ada.submit("/auth/logout", &[]).await.status == 303;
    eventually("another try succeeds", signs_out).await;
    assert_eq!(known_as(&kept_cookie).await, None);
}

#[tokio::test]
async fn our_form_leads_to_a_confirmation_even_if_the_home_page_is_public() {
    let (_stack, ada) = signed_in(Stack::builder().location("auth_request off;")).await;
    let token = Form::open(&ada, "/auth/logout").await.value("csrf");

    let reply = ada.submit("/auth/logout", &[("csrf", &token)]).await;

    let page = ada.navigate(reply.location()).await.expect(200).text();
    assert!(page.contains("You are signed out."), "{page}");
}

#[tokio::test]
async fn back_to_the_question_or_to_a_failure_says_that_you_are_signed_out_once_you_are() {
    let (stack, ada) = signed_in(Stack::builder().relayed()).await;
    stack.relay(0).cut();
    let failure = ada.submit("/auth/logout", &[]).unfollowed().await;
    stack.relay(0).restore();
    // The browser keeps its cookie, as it does when only the answer of Postgres is lost.
    let signs_out = async || ada.copy().submit("/auth/logout", &[]).await.status == 303;
    eventually("the session ends", signs_out).await;

    for url in [failure.location(), "/auth/logout"] {
        eventually("the page says so, and no longer the opposite", async || {
            let page = ada.navigate(url).await.text();
            page.contains("You are signed out.") && !page.contains("still signed in")
        })
        .await;
    }
}
