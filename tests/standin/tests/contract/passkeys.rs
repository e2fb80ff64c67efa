//! Passkeys.

use std::time::SystemTime;

use reqwest::Method;
use serde_json::{Value, json};
use standin::SoftwareKey;

use crate::answer::{Answer, keys, send};
use crate::client::{Auth, SITE};
use crate::limits::drain;
use crate::mfa::Factor;

const LOGIN_OPTIONS: &str = "/passkeys/authentication/options";
const LOGIN: &str = "/passkeys/authentication/verify";

fn answer_to(asked: &Answer, key: impl FnOnce(&Value) -> Value) -> Value {
    json!({"challenge_id": asked.text("challenge_id"), "credential": key(&asked.body["options"])})
}

async fn begin(auth: &Auth, session: &Answer) -> Answer {
    let path = "/passkeys/registration/options";
    auth.as_user(session, Method::POST, path, json!({})).await
}

async fn finish(auth: &Auth, session: &Answer, answer: Value) -> Answer {
    let path = "/passkeys/registration/verify";
    auth.as_user(session, Method::POST, path, answer).await
}

async fn register(auth: &Auth, session: &Answer, key: &mut SoftwareKey) -> Answer {
    let asked = begin(auth, session).await.ok();
    finish(auth, session, answer_to(&asked, |it| key.create(it))).await
}

async fn sign_in(auth: &Auth, key: &SoftwareKey) -> Answer {
    let asked = auth.post(LOGIN_OPTIONS, json!({})).await.ok();
    auth.post(LOGIN, answer_to(&asked, |it| key.get(it))).await
}

#[tokio::test]
async fn a_passkey_is_registered_signs_in_as_one_factor_and_is_renamed_and_deleted() {
    let (auth, mut key) = (Auth::start(), SoftwareKey::new(SITE));
    assert_eq!(auth.get("/settings").await.body["passkeys_enabled"], true);
    let user = auth.new_user().await;
    let session = auth.login(&user).await;
    let list = async || {
        auth.as_user(&session, Method::GET, "/passkeys", json!({}))
            .await
    };
    assert_eq!(list().await.ok().body, json!([]));

    let added = register(&auth, &session, &mut key).await.ok();
    assert_eq!(keys(&added.body), "created_at friendly_name id");
    assert_eq!(added.text("friendly_name"), "Passkey");
    let options = begin(&auth, &session).await.ok().body["options"].take();
    assert_eq!(options["authenticatorSelection"]["residentKey"], "required");
    assert_eq!(options["user"]["name"], user.email);
    assert_eq!(options["excludeCredentials"].as_array().unwrap().len(), 1);

    let login = sign_in(&auth, &key).await.ok();
    assert_eq!(login.claims()["sub"], user.id);
    assert_eq!(login.claims()["aal"], "aal1");
    assert_eq!(login.methods(), ["passkey"]);
    let listed = keys(&list().await.body[0]);
    assert_eq!(listed, "created_at friendly_name id last_used_at");

    let path = format!("/passkeys/{}", added.text("id"));
    let rename = |name: String| {
        auth.as_user(
            &session,
            Method::PATCH,
            &path,
            json!({"friendly_name": name}),
        )
    };
    assert_eq!(
        rename("é".repeat(60))
            .await
            .ok()
            .text("friendly_name")
            .len(),
        120
    );
    rename("é".repeat(61))
        .await
        .assert_refused(400, "validation_failed");
    rename("\0".into())
        .await
        .assert_refused(500, "unexpected_failure");
    let other = auth.login(&auth.new_user().await).await;
    let delete = |session| auth.as_user(session, Method::DELETE, &path, json!({}));
    delete(&other)
        .await
        .assert_refused(404, "validation_failed");
    assert_eq!(delete(&session).await.status, 204);
    sign_in(&auth, &key)
        .await
        .assert_refused(400, "webauthn_verification_failed");
}

#[tokio::test]
async fn a_login_checks_challenge_origin_party_and_signature_and_spends_the_challenge() {
    let (auth, mut key) = (Auth::start(), SoftwareKey::new(SITE));
    let user = auth.new_user().await;
    register(&auth, &auth.login(&user).await, &mut key)
        .await
        .ok();

    for fault in ["challenge", "rpId", "signature", "origin"] {
        let asked = auth.post(LOGIN_OPTIONS, json!({})).await.ok();
        let now = SystemTime::UNIX_EPOCH.elapsed().unwrap().as_secs();
        assert!(
            asked.body["expires_at"]
                .as_u64()
                .unwrap()
                .abs_diff(now + 300)
                < 30
        );
        assert_eq!(
            keys(&asked.body["options"]),
            "challenge rpId timeout userVerification"
        );
        let right = answer_to(&asked, |it| key.get(it));
        let (mut wrong, mut options) = (right.clone(), asked.body["options"].clone());
        options[fault] = "b3RoZXI".into();
        if fault == "origin" {
            key.origin = "http://localhost:3001".into();
        }
        wrong["credential"] = key.get(&options);
        if fault == "signature" {
            let of_other = SoftwareKey::new(SITE).get(&options)["response"][fault].take();
            wrong["credential"]["response"][fault] = of_other;
        }

        auth.post(LOGIN, wrong)
            .await
            .assert_refused(400, "webauthn_verification_failed");
        auth.post(LOGIN, right)
            .await
            .assert_refused(400, "webauthn_challenge_not_found");
    }

    key.origin = SITE.into();
    auth.edit(&user, json!({"ban_duration": "1h"})).await;
    sign_in(&auth, &key)
        .await
        .assert_refused(403, "user_banned");
    let auth = auth.elsewhere();
    let admitted = drain(&auth.request(Method::POST, LOGIN_OPTIONS).json(&json!({}))).await;
    assert!((30..35).contains(&admitted), "{admitted}");
}

#[tokio::test]
async fn registering_is_bound_to_its_user_limited_to_ten_and_needs_an_enrolled_factor() {
    let (auth, mut key) = (Auth::start(), SoftwareKey::new(SITE));
    let user = auth.new_user().await;
    let (session, other) = (
        auth.login(&user).await,
        auth.login(&auth.new_user().await).await,
    );
    let answer = answer_to(&begin(&auth, &session).await, |it| key.create(it));
    let stolen = finish(&auth, &other, answer.clone()).await;
    stolen.assert_refused(400, "webauthn_challenge_not_found");
    let added = finish(&auth, &session, answer).await.ok();
    // In the version that Vestibule asks for. The first passes on Postgres's own error.
    let again = auth
        .request(Method::POST, "/passkeys/registration/verify")
        .header("x-supabase-api-version", "2024-01-01")
        .bearer_auth(session.text("access_token"))
        .json(&answer_to(&begin(&auth, &session).await, |it| {
            key.create(it)
        }));
    let again = send(again).await;
    assert_eq!(
        (again.status, again.text("message")),
        (500, "Database error creating passkey")
    );
    let foreign = register(
        &auth,
        &session,
        &mut SoftwareKey::new("http://localhost:3001"),
    )
    .await;
    foreign.assert_refused(400, "webauthn_verification_failed");
    for _ in 1..10 {
        register(&auth, &session, &mut SoftwareKey::new(SITE))
            .await
            .ok();
    }
    begin(&auth, &session)
        .await
        .assert_refused(422, "too_many_passkeys");

    let factor = Factor::enroll(&auth, &session, "Phone").await;
    factor.step_up(&auth, &session).await;
    let by_passkey = sign_in(&auth, &key).await.ok();
    assert_eq!(by_passkey.body["user"]["factors"][0]["status"], "verified");
    begin(&auth, &by_passkey)
        .await
        .assert_refused(403, "insufficient_aal");
    let path = format!("/passkeys/{}", added.text("id"));
    let deleted = auth.as_user(&by_passkey, Method::DELETE, &path, json!({}));
    deleted.await.assert_refused(403, "insufficient_aal");
}
