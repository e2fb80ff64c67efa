//! What a project's settings and its access-token hook refuse.

use reqwest::Method;
use serde_json::json;
use standin::{MailKind, totp_code};

use crate::client::{Auth, PASSWORD, VERIFIER, new_email};
use crate::mfa::Factor;
use crate::pkce::{click_for_code, with_challenge};
use crate::social::decide;
use crate::variant::Variant;

const HOUR: u64 = 3600;

#[tokio::test]
async fn with_the_email_provider_off_only_otp_tells_accounts_apart() {
    let mut auth = Auth::start();
    let known = auth.new_user().await.email;
    auth.switch(Variant::EmailOff);
    assert_eq!(auth.get("/settings").await.body["external"]["email"], false);
    for email in [&known, &new_email()] {
        for (path, status) in [
            ("/token?grant_type=password", 422),
            ("/otp", 422),
            ("/magiclink", 422),
            ("/recover", 400),
            ("/resend", 400),
            ("/signup", 400),
        ] {
            let body = json!({"email": email, "password": PASSWORD, "type": "signup"});
            auth.post(path, body)
                .await
                .assert_refused(status, "email_provider_disabled");
        }
    }
    for (email, code) in [
        (known, "email_provider_disabled"),
        (new_email(), "otp_disabled"),
    ] {
        auth.post("/otp", json!({"email": email, "create_user": false}))
            .await
            .assert_refused(422, code);
    }
}

#[tokio::test]
async fn with_the_email_provider_off_links_sessions_and_invitations_still_work() {
    let mut auth = Auth::start();
    let email = auth.new_user().await.email;
    auth.post("/otp", json!({"email": email})).await.ok();
    auth.switch(Variant::EmailOff);
    let session = auth
        .verify("email", &auth.mailbox.next(&email).await.token_hash)
        .await
        .ok();
    auth.as_user(
        &session,
        Method::PUT,
        "/user",
        json!({"password": "another one"}),
    )
    .await
    .ok();
    auth.refresh(&session).await.ok();
    auth.as_admin(Method::POST, "/invite", json!({"email": new_email()}))
        .await
        .ok();
}

#[tokio::test]
async fn closed_signup_refuses_strangers_at_every_door() {
    let mut auth = Auth::start();
    auth.switch(Variant::SignupOff);
    for path in ["/signup", "/otp"] {
        auth.post(path, json!({"email": new_email(), "password": PASSWORD}))
            .await
            .assert_refused(422, "signup_disabled");
    }
    let back = auth
        .visit(decide(&auth, &new_email(), "allow").await)
        .await
        .redirect(302);
    assert_eq!(back.query["error_code"], "signup_disabled");
}

#[tokio::test]
async fn closed_signup_denies_the_invited_a_magic_link_but_not_other_mail() {
    let mut auth = Auth::start();
    auth.switch(Variant::SignupOff);
    for (path, kind) in [
        ("/resend", MailKind::Signup),
        ("/recover", MailKind::Recovery),
    ] {
        let email = new_email();
        auth.as_admin(Method::POST, "/invite", json!({"email": email}))
            .await
            .ok();
        auth.mailbox.next(&email).await;
        auth.age(&email, 61);
        auth.post("/otp", json!({"email": email, "create_user": false}))
            .await
            .assert_refused(422, "signup_disabled");

        auth.post(path, json!({"email": email, "type": "signup"}))
            .await
            .ok();
        let mail = auth.mailbox.next(&email).await;
        assert_eq!(mail.kind, kind);
        let session = auth.verify("email", &mail.token_hash).await.ok();
        assert!(session.body["user"]["email_confirmed_at"].is_string());
    }
}

#[tokio::test]
async fn resend_is_silent_for_the_unknown_and_the_confirmed() {
    let auth = Auth::start();
    for email in [new_email(), auth.new_user().await.email] {
        let answer = auth
            .post("/resend", json!({"email": email, "type": "signup"}))
            .await;
        assert_eq!(answer.ok().body, json!({}));
        assert!(auth.mailbox.to(&email).is_empty());
    }
}

#[tokio::test]
async fn autoconfirm_signs_in_at_once_and_reveals_a_taken_address() {
    let mut auth = Auth::start();
    auth.switch(Variant::Autoconfirm);
    let body = json!({"email": new_email(), "password": PASSWORD});
    auth.whoami(&auth.post("/signup", body.clone()).await)
        .await
        .ok();
    auth.post("/signup", body)
        .await
        .assert_refused(422, "user_already_exists");

    let email = new_email();
    auth.post("/otp", json!({"email": email})).await.ok();
    assert_eq!(auth.mailbox.next(&email).await.kind, MailKind::MagicLink);
}

#[tokio::test]
async fn a_refusing_hook_has_no_error_code_and_spends_nothing() {
    let mut auth = Auth::start();
    auth.switch(Variant::TokenHook);
    let user = auth.new_user().await;
    let session = auth.login(&user).await;
    let factor = Factor::enroll(&auth, &session, "Phone").await;
    let challenge = factor.challenge(&auth, &session).await;
    auth.post("/otp", with_challenge(&user.email)).await.ok();
    let code = click_for_code(&auth, &user.email).await;
    let body = json!({"type": "recovery", "email": user.email});
    let link = auth
        .as_admin(Method::POST, "/admin/generate_link", body)
        .await;
    let ask_for_tokens = async || {
        [
            auth.try_password(&user.email, PASSWORD).await,
            auth.refresh(&session).await,
            auth.exchange(&code, VERIFIER).await,
            auth.verify("recovery", link.text("hashed_token")).await,
            factor
                .answer(&auth, &session, &challenge, &totp_code(&factor.secret))
                .await,
        ]
    };

    auth.edit(&user, json!({"app_metadata": {"hook_refuses": 403}}))
        .await;
    for answer in ask_for_tokens().await {
        answer.assert_refused(403, "unknown");
        assert_eq!(answer.header("x-sb-error-code"), None);
    }
    auth.try_password(&user.email, "wrong")
        .await
        .assert_refused(400, "invalid_credentials");
    auth.whoami(&session).await.ok();

    auth.edit(&user, json!({"app_metadata": {"hook_refuses": null}}))
        .await;
    for answer in ask_for_tokens().await {
        answer.ok();
    }
}

#[tokio::test]
async fn a_password_change_can_need_the_current_one() {
    let mut auth = Auth::start();
    auth.switch(Variant::GuardedPasswords);
    let user = auth.new_user().await;
    let session = auth.login(&user).await;
    auth.age(&user.email, 23 * HOUR);
    let change = |current| {
        let body = json!({"password": "another one", "current_password": current});
        auth.as_user(&session, Method::PUT, "/user", body)
    };
    change("")
        .await
        .assert_refused(400, "current_password_required");
    change("wrong")
        .await
        .assert_refused(400, "current_password_invalid");
    change(PASSWORD).await.ok();
}

#[tokio::test]
async fn after_a_day_a_password_change_needs_a_new_session_at_the_highest_level() {
    let mut auth = Auth::start();
    auth.switch(Variant::GuardedPasswords);
    let user = auth.new_user().await;
    let old = auth.login(&user).await;
    auth.age(&user.email, 25 * HOUR);
    // Neither a refresh nor a second factor makes a session younger.
    let old = auth.refresh(&old).await.ok();
    let factor = Factor::enroll(&auth, &old, "Phone").await;
    let old = factor.step_up(&auth, &old).await;
    let change = |session, nonce| {
        let body = json!({"password": "another one", "current_password": PASSWORD, "nonce": nonce});
        auth.as_user(session, Method::PUT, "/user", body)
    };
    change(&old, "")
        .await
        .assert_refused(400, "reauthentication_needed");
    change(&old, "123456")
        .await
        .assert_refused(422, "reauthentication_not_valid");

    let new = auth.login(&user).await;
    change(&new, "")
        .await
        .assert_refused(401, "insufficient_aal");
    let raised = factor.step_up(&auth, &new).await;
    change(&raised, "").await.ok();
    auth.whoami(&old)
        .await
        .assert_refused(403, "session_not_found");
}
