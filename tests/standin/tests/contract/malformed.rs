//! Values that no honest link or form carries, and codes dressed as links.

use reqwest::Method;
use serde_json::json;
use standin::token_hash;

use crate::client::{Auth, PASSWORD, VERIFIER, new_email};
use crate::pkce::with_challenge;

#[tokio::test]
async fn a_nul_that_reaches_the_database_is_a_500() {
    let auth = Auth::start();
    let session = auth.login(&auth.new_user().await).await;
    let signup = json!({"email": new_email(), "password": PASSWORD, "data": {"name": "\0"}});
    let factor = json!({"factor_type": "totp", "friendly_name": "\0"});
    for answer in [
        auth.exchange("\0", VERIFIER).await,
        auth.verify("email", "\0").await,
        auth.try_password("a\0@example.com", PASSWORD).await,
        auth.post("/signup", signup).await,
        auth.as_user(
            &session,
            Method::PUT,
            "/user",
            json!({"data": {"name": "\0"}}),
        )
        .await,
        auth.as_user(&session, Method::POST, "/factors", factor)
            .await,
    ] {
        answer.assert_refused(500, "unexpected_failure");
    }
    let back = auth
        .get("/verify?type=recovery&token=pkce_%00")
        .await
        .redirect(303);
    assert_eq!(back.query["error_code"], "unexpected_failure");
}

#[tokio::test]
async fn a_nul_elsewhere_is_refused_like_any_wrong_value() {
    let auth = Auth::start();
    let email = auth.new_user().await.email;
    auth.try_password(&email, "\0")
        .await
        .assert_refused(400, "invalid_credentials");
    auth.post(
        "/verify",
        json!({"type": "email", "email": email, "token": "\0"}),
    )
    .await
    .assert_refused(403, "otp_expired");
    let address = json!({"email": "a\0@example.com", "create_user": false});
    auth.post("/recover", address.clone())
        .await
        .assert_refused(400, "validation_failed");
    auth.post("/otp", address)
        .await
        .assert_refused(422, "otp_disabled");
}

#[tokio::test]
async fn other_shapes_and_lengths_are_merely_unknown() {
    let auth = Auth::start();
    for value in ["x", "é\n'", &"a".repeat(100_000)] {
        auth.exchange(value, VERIFIER)
            .await
            .assert_refused(404, "flow_state_not_found");
        auth.verify("email", value)
            .await
            .assert_refused(403, "otp_expired");
        auth.try_password(value, value)
            .await
            .assert_refused(400, "invalid_credentials");
    }
}

#[tokio::test]
async fn a_link_is_a_hash_of_the_address_and_the_code() {
    let auth = Auth::start();
    let email = auth.new_user().await.email;
    let body = json!({"type": "magiclink", "email": email.to_uppercase()});
    let link = auth
        .as_admin(Method::POST, "/admin/generate_link", body)
        .await;
    let hash = token_hash(&email, link.text("email_otp"));
    auth.verify("email", &format!("pkce_{hash}"))
        .await
        .assert_refused(403, "otp_expired");
    assert_eq!(auth.verify("email", &hash).await.claims()["email"], email);
}

#[tokio::test]
async fn a_pkce_link_is_the_same_hash_behind_a_prefix_that_it_needs() {
    let auth = Auth::start();
    let email = auth.new_user().await.email;
    auth.post("/otp", with_challenge(&email)).await.ok();
    let mail = auth.mailbox.next(&email).await;
    let bare = mail.token_hash.strip_prefix("pkce_").unwrap();
    // An unedited template shows no code, but there are only a million.
    let code = mail.code.or_else(|| {
        (0..1_000_000)
            .map(|number| format!("{number:06}"))
            .find(|code| token_hash(&email, code) == bare)
    });
    assert_eq!(token_hash(&email, &code.unwrap()), bare);
    auth.verify("email", bare)
        .await
        .assert_refused(403, "otp_expired");
    auth.verify("email", &mail.token_hash).await.ok();
}
