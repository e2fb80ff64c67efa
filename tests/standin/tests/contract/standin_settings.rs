//! Answers that need other settings, or more time, than one shared real server offers.

use std::time::Duration;

use reqwest::Method;
use serde_json::json;
use standin::{MailKind, Standin, totp_code};

use crate::client::{Auth, PASSWORD, VERIFIER, new_email};
use crate::mfa::Factor;
use crate::pkce::{click_for_code, with_challenge};
use crate::social::decide;

#[tokio::test]
async fn a_slow_click_fails_a_recovery_flow_but_not_a_magic_link() {
    let auth = Auth::with(Standin::builder());
    for (path, status) in [("/recover", 422), ("/otp", 200)] {
        let email = auth.new_user().await.email;
        auth.post(path, with_challenge(&email)).await.ok();
        auth.let_time_pass(301).await;
        let code = click_for_code(&auth, &email).await;
        assert_eq!(auth.exchange(&code, VERIFIER).await.status, status);
    }
}

#[tokio::test]
async fn mailed_tokens_challenges_and_timeboxed_sessions_expire() {
    let auth = Auth::with(Standin::builder().session_timebox(Some(Duration::from_secs(3600))));
    let user = auth.new_user().await;
    let session = auth.login(&user).await;
    let factor = Factor::enroll(&auth, &session, "Phone").await;
    let challenge = factor.challenge(&auth, &session).await;
    auth.post("/otp", json!({"email": user.email})).await.ok();
    auth.let_time_pass(3601).await;

    auth.verify("email", &auth.mailbox.next(&user.email).await.token_hash)
        .await
        .assert_refused(403, "otp_expired");
    factor
        .answer(&auth, &session, &challenge, &totp_code(&factor.secret))
        .await
        .assert_refused(422, "mfa_challenge_expired");
    auth.refresh(&session)
        .await
        .assert_refused(400, "session_expired");
}

#[tokio::test]
async fn closed_signup_refuses_strangers_at_every_door() {
    let auth = Auth::with(
        Standin::builder()
            .signup(false)
            .providers(vec!["keycloak".into()]),
    );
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
async fn the_project_wide_mail_limit_spans_users() {
    let auth = Auth::with(Standin::builder().mails_per_hour(Some(1)));
    auth.post("/otp", json!({"email": new_email()})).await.ok();
    auth.post("/otp", json!({"email": new_email()}))
        .await
        .assert_refused(429, "over_email_send_rate_limit");
}

#[tokio::test]
async fn stricter_password_settings_apply_to_changes() {
    let auth = Auth::with(Standin::builder());
    let session = auth.login(&auth.new_user().await).await;
    auth.standin().configure(|options| {
        options.password_required_characters = vec!["0123456789".into()];
        options.leaked_passwords = vec!["abc".into()];
        options.require_current_password = true;
    });
    let change = |password, current| {
        auth.as_user(
            &session,
            Method::PUT,
            "/user",
            json!({"password": password, "current_password": current}),
        )
    };
    assert_eq!(
        change("abc", PASSWORD).await.body["weak_password"]["reasons"],
        json!(["length", "characters", "pwned"])
    );
    change("staple 42", "")
        .await
        .assert_refused(400, "current_password_required");
    change("staple 42", "wrong")
        .await
        .assert_refused(400, "current_password_invalid");
    change("staple 42", PASSWORD).await.ok();
}

#[tokio::test]
async fn autoconfirm_signs_in_at_once_and_reveals_a_taken_address() {
    let auth = Auth::with(Standin::builder().autoconfirm(true));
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
