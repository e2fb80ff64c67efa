//! Answers that need more time, or other settings, than the real servers offer.

use std::time::Duration;

use reqwest::Method;
use serde_json::json;
use standin::{Standin, totp_code};

use crate::client::{Auth, VERIFIER, new_email};
use crate::limits::drain;
use crate::mfa::Factor;
use crate::pkce::{click_for_code, with_challenge};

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
async fn the_count_of_mails_starts_anew_on_the_hour() {
    let auth = Auth::with(Standin::builder().mails_per_hour(Some(1)));
    let ask = || auth.post("/otp", json!({"email": new_email()}));
    auth.let_time_pass(3000).await;
    ask().await.ok();
    ask()
        .await
        .assert_refused(429, "over_email_send_rate_limit");
    auth.let_time_pass(600).await;
    ask().await.ok();
}

#[tokio::test]
async fn stricter_password_settings_apply_to_changes() {
    let auth = Auth::with(Standin::builder());
    let session = auth.login(&auth.new_user().await).await;
    auth.standin().configure(|options| {
        options.password_required_characters = vec!["0123456789".into()];
        options.leaked_passwords = vec!["abc".into()];
    });
    let change = |password| {
        auth.as_user(
            &session,
            Method::PUT,
            "/user",
            json!({"password": password}),
        )
    };
    assert_eq!(
        change("abc").await.body["weak_password"]["reasons"],
        json!(["length", "characters", "pwned"])
    );
    change("staple 42").await.ok();
}

#[tokio::test]
async fn the_keys_can_be_published_for_a_shorter_time() {
    let auth = Auth::with(Standin::builder().jwks_max_age(Duration::from_secs(2)));
    let jwks = auth.get("/.well-known/jwks.json").await;
    assert_eq!(jwks.header("cache-control"), Some("public, max-age=2"));
}

#[tokio::test]
async fn one_address_keys_the_buckets_by_program_at_the_chosen_rate() {
    let auth = Auth::with(Standin::builder().one_address().verify_rate(1));
    let ask = |program| {
        auth.request(Method::GET, "/verify")
            .header("user-agent", program)
    };
    assert_eq!(drain(&ask("one")).await, 30);
    assert_eq!(drain(&ask("another")).await, 30);
    auth.let_time_pass(300).await;
    assert_eq!(drain(&ask("one")).await, 1);
}
