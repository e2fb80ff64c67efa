//! Mailed links that end in a code.

use serde_json::{Value, json};

use crate::client::{Auth, CHALLENGE, PASSWORD, SITE, VERIFIER, new_email};

pub fn with_challenge(email: &str) -> Value {
    json!({"email": email, "password": PASSWORD, "code_challenge": CHALLENGE, "code_challenge_method": "s256"})
}

pub async fn click_for_code(auth: &Auth, email: &str) -> String {
    auth.visit(auth.mailbox.next(email).await.link)
        .await
        .redirect(303)
        .query["code"]
        .clone()
}

#[tokio::test]
async fn the_session_names_the_flow_that_made_it() {
    let auth = Auth::start();
    for (path, email, method) in [
        ("/otp", auth.new_user().await.email, "magiclink"),
        ("/recover", auth.new_user().await.email, "recovery"),
        ("/signup", new_email(), "email/signup"),
        ("/otp", new_email(), "email/signup"),
    ] {
        auth.post(path, with_challenge(&email)).await.ok();
        let code = click_for_code(&auth, &email).await;
        assert_eq!(auth.exchange(&code, VERIFIER).await.methods(), [method]);
    }
}

#[tokio::test]
async fn a_code_survives_a_wrong_verifier_and_works_once() {
    let auth = Auth::start();
    let email = auth.new_user().await.email;
    auth.post("/otp", with_challenge(&email)).await.ok();
    let code = click_for_code(&auth, &email).await;
    auth.exchange(&code, "")
        .await
        .assert_refused(400, "validation_failed");
    auth.exchange(&code, CHALLENGE)
        .await
        .assert_refused(400, "bad_code_verifier");
    auth.exchange(&code, VERIFIER).await.ok();
    auth.exchange(&code, VERIFIER)
        .await
        .assert_refused(404, "flow_state_not_found");
}

#[tokio::test]
async fn the_exchange_does_not_check_for_a_ban() {
    let auth = Auth::start();
    let user = auth.new_user().await;
    auth.post("/otp", with_challenge(&user.email)).await.ok();
    let code = click_for_code(&auth, &user.email).await;
    auth.edit(&user, json!({"ban_duration": "1h"})).await;
    auth.exchange(&code, VERIFIER).await.ok();
}

#[tokio::test]
async fn the_hash_works_without_a_verifier_and_the_spent_link_reports_in_the_query() {
    let auth = Auth::start();
    let email = auth.new_user().await.email;
    auth.post(
        &format!("/recover?redirect_to={SITE}/back?next=1"),
        with_challenge(&email),
    )
    .await
    .ok();
    let mail = auth.mailbox.next(&email).await;
    assert!(mail.token_hash.starts_with("pkce_"));
    assert_eq!(
        auth.verify("recovery", &mail.token_hash).await.methods(),
        ["otp"]
    );

    let back = auth.visit(&mail.link).await.redirect(303);
    assert_eq!(
        ["next", "error", "error_code"].map(|name| &back.query[name]),
        ["1", "access_denied", "otp_expired"]
    );
    assert_eq!(back.fragment["error_code"], "otp_expired");
}

#[tokio::test]
async fn a_second_request_takes_over_the_first_mail_even_when_refused() {
    let auth = Auth::start();
    let email = auth.new_user().await.email;
    let later_verifier = "v".repeat(43);
    for (path, email) in [("/recover", email), ("/otp", auth.new_user().await.email)] {
        auth.post(path, with_challenge(&email)).await.ok();
        let again = json!({"email": email, "code_challenge": later_verifier, "code_challenge_method": "PLAIN"});
        auth.post(path, again)
            .await
            .assert_refused(429, "over_email_send_rate_limit");
        let code = click_for_code(&auth, &email).await;
        auth.exchange(&code, VERIFIER)
            .await
            .assert_refused(400, "bad_code_verifier");
        auth.exchange(&code, &later_verifier).await.ok();
    }
}

#[tokio::test]
async fn a_challenge_must_be_whole_and_well_formed() {
    let auth = Auth::start();
    let email = auth.new_user().await.email;
    for (challenge, method) in [(CHALLENGE, ""), ("", "s256"), ("short", "s256")] {
        let body =
            json!({"email": email, "code_challenge": challenge, "code_challenge_method": method});
        auth.post("/recover", body)
            .await
            .assert_refused(400, "validation_failed");
    }
}

#[tokio::test]
async fn an_unknown_challenge_method_is_a_server_error_for_real_accounts() {
    let auth = Auth::start();
    let body = |email| json!({"email": email, "code_challenge": CHALLENGE, "code_challenge_method": "md5"});
    auth.post("/recover", body(auth.new_user().await.email))
        .await
        .assert_refused(500, "unexpected_failure");
    auth.post("/recover", body(new_email())).await.ok();
}

#[tokio::test]
async fn a_link_of_another_type_fails_without_being_spent() {
    let auth = Auth::start();
    let email = auth.new_user().await.email;
    auth.post("/otp", with_challenge(&email)).await.ok();
    let link = auth.mailbox.next(&email).await.link;
    auth.visit(link.replace("type=magiclink", "type=email"))
        .await
        .assert_refused(500, "unexpected_failure");
    let as_recovery = auth
        .visit(link.replace("type=magiclink", "type=recovery"))
        .await;
    assert_eq!(
        as_recovery.redirect(303).query["error_code"],
        "flow_state_not_found"
    );
    assert!(
        auth.visit(link)
            .await
            .redirect(303)
            .query
            .contains_key("code")
    );
}
