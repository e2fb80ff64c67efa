//! An address that a stranger signed up, and what its owner's verification of it changes.

use reqwest::Method;
use serde_json::{Value, json};
use standin::MailKind;

use crate::answer::Answer;
use crate::client::{Auth, PASSWORD, VERIFIER, new_email};
use crate::mfa::Factor;
use crate::pkce::{click_for_code, with_challenge};
use crate::social::decide;
use crate::variant::Variant;

const SQUATTERS: &str = "the squatter's password";

/// An unconfirmed account whose first mail was ignored over a minute ago.
async fn squat(auth: &Auth) -> String {
    let email = new_email();
    let body = json!({"email": email, "password": SQUATTERS, "data": {"team": "squatters"}});
    auth.post("/signup", body).await.ok();
    auth.mailbox.next(&email).await;
    auth.age(&email, 61);
    email
}

/// Asks for a mail at `path`, and spends its link.
async fn prove(auth: &Auth, path: &str, email: &str) -> Answer {
    let body =
        json!({"email": email, "password": PASSWORD, "type": "signup", "data": {"team": "owners"}});
    auth.as_admin(Method::POST, path, body).await.ok();
    let mail = auth.mailbox.next(email).await;
    auth.verify(mail.kind.as_str(), &mail.token_hash).await.ok()
}

/// Only a sign-in or recovery link can be sent to an address that is confirmed already.
fn was_just_verified(user: &Value) -> bool {
    let time = |key: &str| Some(humantime::parse_rfc3339(user[key].as_str()?).unwrap());
    time("recovery_sent_at") < time("email_confirmed_at")
}

#[tokio::test]
async fn every_mailed_proof_keeps_the_squatters_password_and_metadata() {
    let auth = Auth::start();
    for path in ["/signup", "/otp", "/resend", "/recover", "/invite"] {
        let email = squat(&auth).await;
        auth.try_password(&email, SQUATTERS)
            .await
            .assert_refused(400, "email_not_confirmed");
        let session = prove(&auth, path, &email).await;
        assert_eq!(
            session.claims()["user_metadata"]["team"],
            "squatters",
            "{path}"
        );
        assert!(
            was_just_verified(&session.body["user"]),
            "{path}: {}",
            session.raw
        );
        auth.try_password(&email, SQUATTERS).await.ok();
        auth.try_password(&email, PASSWORD)
            .await
            .assert_refused(400, "invalid_credentials");
    }
}

#[tokio::test]
async fn a_later_proof_leaves_the_time_of_confirmation_alone() {
    let auth = Auth::start();
    let email = squat(&auth).await;
    let first = prove(&auth, "/otp", &email).await.body["user"].take();
    for path in ["/otp", "/recover"] {
        let later = prove(&auth, path, &email).await.body["user"].take();
        assert_eq!(later["email_confirmed_at"], first["email_confirmed_at"]);
        assert!(!was_just_verified(&later), "{later}");
        auth.age(&email, 61);
    }
}

#[tokio::test]
async fn a_stranger_can_blur_the_times_between_a_click_and_its_exchange() {
    let auth = Auth::start();
    for interfere in [false, true] {
        let email = squat(&auth).await;
        auth.post("/otp", with_challenge(&email)).await.ok();
        let code = click_for_code(&auth, &email).await;
        if interfere {
            auth.post("/recover", json!({"email": email})).await.ok();
        }
        let session = auth.exchange(&code, VERIFIER).await.ok();
        assert_eq!(was_just_verified(&session.body["user"]), !interfere);
    }
}

#[tokio::test]
async fn the_owners_token_removes_the_password_the_metadata_and_other_sessions() {
    let mut auth = Auth::start();
    auth.switch(Variant::GuardedPasswords);
    let email = squat(&auth).await;
    let owner = prove(&auth, "/otp", &email).await;
    let squatter = auth.try_password(&email, SQUATTERS).await.ok();
    Factor::enroll(&auth, &squatter, "Unfinished").await;

    let body = json!({"password": PASSWORD, "data": {"team": null}});
    let user = auth
        .as_user(&owner, Method::PUT, "/user", body)
        .await
        .ok()
        .body;
    assert_eq!(user["user_metadata"].get("team"), None);
    assert_eq!(user.get("confirmation_sent_at"), None);
    auth.whoami(&squatter)
        .await
        .assert_refused(403, "session_not_found");
    auth.try_password(&email, SQUATTERS)
        .await
        .assert_refused(400, "invalid_credentials");
    assert_eq!(
        auth.refresh(&owner).await.claims()["user_metadata"].get("team"),
        None
    );
    // These two stay.
    assert_eq!(user["identities"][0]["identity_data"]["team"], "squatters");
    assert_eq!(user["factors"][0]["status"], "unverified");
}

#[tokio::test]
async fn a_password_cannot_be_removed_and_a_refused_one_changes_nothing() {
    let auth = Auth::start();
    let email = squat(&auth).await;
    let owner = prove(&auth, "/otp", &email).await;
    for (password, code) in [("", "weak_password"), (SQUATTERS, "same_password")] {
        let body = json!({"password": password, "data": {"team": null}});
        auth.as_user(&owner, Method::PUT, "/user", body)
            .await
            .assert_refused(422, code);
    }
    assert_eq!(
        auth.whoami(&owner).await.body["user_metadata"]["team"],
        "squatters"
    );
}

#[tokio::test]
async fn a_squatter_who_is_quicker_shuts_the_owner_out() {
    let auth = Auth::start();
    let email = squat(&auth).await;
    let owner = prove(&auth, "/otp", &email).await;
    let squatter = auth.try_password(&email, SQUATTERS).await.ok();
    Factor::enroll(&auth, &squatter, "Phone")
        .await
        .step_up(&auth, &squatter)
        .await;

    let body = json!({"password": PASSWORD});
    auth.as_user(&owner, Method::PUT, "/user", body.clone())
        .await
        .assert_refused(403, "session_not_found");
    let recovered = prove(&auth, "/recover", &email).await;
    auth.as_user(&recovered, Method::PUT, "/user", body)
        .await
        .assert_refused(401, "insufficient_aal");
}

#[tokio::test]
async fn an_exchanged_confirmation_is_asked_for_the_current_password() {
    let mut auth = Auth::start();
    auth.switch(Variant::GuardedPasswords);
    let email = squat(&auth).await;
    auth.post("/otp", with_challenge(&email)).await.ok();
    let owner = auth
        .exchange(&click_for_code(&auth, &email).await, VERIFIER)
        .await;
    auth.as_user(&owner, Method::PUT, "/user", json!({"password": PASSWORD}))
        .await
        .assert_refused(400, "current_password_required");
}

#[tokio::test]
async fn a_provider_removes_what_the_squatter_set() {
    let auth = Auth::start();
    let email = squat(&auth).await;
    let back = auth
        .visit(decide(&auth, &email, "allow").await)
        .await
        .redirect(302);
    let session = auth.exchange(&back.query["code"], VERIFIER).await.ok();
    let user = auth.whoami(&session).await.ok().body;
    assert_eq!(user["user_metadata"].get("team"), None);
    assert_eq!(
        user["app_metadata"],
        json!({"provider": "keycloak", "providers": ["keycloak"]})
    );
    assert_eq!(user["identities"].as_array().unwrap().len(), 1);
    auth.try_password(&email, SQUATTERS)
        .await
        .assert_refused(400, "invalid_credentials");
}

#[tokio::test]
async fn a_signup_after_an_invitation_replaces_its_link_but_sets_nothing() {
    let auth = Auth::start();
    let email = new_email();
    auth.as_admin(Method::POST, "/invite", json!({"email": email}))
        .await
        .ok();
    let invitation = auth.mailbox.next(&email).await;
    auth.age(&email, 61);
    let body = json!({"email": email, "password": SQUATTERS, "data": {"team": "squatters"}});
    assert_eq!(
        auth.post("/signup", body).await.body["identities"],
        json!([])
    );
    auth.verify("invite", &invitation.token_hash)
        .await
        .assert_refused(403, "otp_expired");

    let mail = auth.mailbox.next(&email).await;
    assert_eq!(mail.kind, MailKind::Signup);
    let user = auth.verify("signup", &mail.token_hash).await.ok().body["user"].take();
    assert_eq!(user["user_metadata"].get("team"), None);
    // Auth gave the user a random password, which forgets the mail.
    assert_eq!(user.get("confirmation_sent_at"), None);
    auth.try_password(&email, SQUATTERS)
        .await
        .assert_refused(400, "invalid_credentials");
}
