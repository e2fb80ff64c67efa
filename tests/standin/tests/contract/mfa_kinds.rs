//! Phones and security keys as second factors.

use reqwest::Method;
use serde_json::{Value, json};
use standin::{SoftwareKey, UNREACHABLE_NUMBER, new_phone_number};

use crate::answer::{Answer, keys, send};
use crate::client::{Auth, SITE, new_address};
use crate::mfa::Factor;
use crate::variant::Variant;

async fn enroll(auth: &Auth, session: &Answer, kind: &str, name: &str, phone: &str) -> Answer {
    let body = json!({"factor_type": kind, "friendly_name": name, "phone": phone, "issuer": null});
    auth.as_user(session, Method::POST, "/factors", body).await
}

fn factor(enrolled: Answer) -> Factor {
    Factor {
        path: format!("/factors/{}", enrolled.ok().text("id")),
        secret: String::new(),
    }
}

/// Challenges `factor`, and answers with what `key` makes of the options.
async fn touch(
    auth: &Auth,
    session: &Answer,
    factor: &Factor,
    key: impl FnOnce(&Value) -> Value,
) -> Answer {
    let challenge = factor.challenge(auth, session).await.ok().body;
    let asked = &challenge["webauthn"];
    let credential = key(&asked["credential_options"]["publicKey"]);
    let webauthn = json!({"type": asked["type"], "credential_response": credential});
    let body = json!({"challenge_id": challenge["id"], "webauthn": webauthn});
    let path = format!("{}/verify", factor.path);
    auth.as_user(session, Method::POST, &path, body).await
}

#[tokio::test]
async fn a_texted_code_works_once_in_any_session_from_the_address_that_asked() {
    let mut auth = Auth::start();
    let (user, number, texts) = (auth.new_user().await, new_phone_number(), auth.texts());
    let (session, other) = (auth.login(&user).await, auth.login(&user).await);
    let unsound = enroll(&auth, &session, "phone", "A", "+1 (555) 0100").await;
    unsound.assert_refused(400, "validation_failed");
    let dead = factor(enroll(&auth, &session, "phone", "A", UNREACHABLE_NUMBER).await);
    dead.challenge(&auth, &session)
        .await
        .assert_refused(500, "unexpected_failure");
    let phone = factor(enroll(&auth, &session, "phone", "B", &format!("+{number}")).await);
    assert!(texts.to(&number).is_empty());

    let challenge = phone.challenge(&auth, &session).await.ok();
    assert_eq!(keys(&challenge.body), "expires_at id type");
    phone
        .challenge(&auth, &session)
        .await
        .assert_refused(429, "over_sms_send_rate_limit");
    let code = texts.last(&number);
    let wrong = phone.answer(&auth, &session, &challenge, "0000000").await;
    wrong.assert_refused(422, "mfa_verification_failed");
    let address = std::mem::replace(&mut auth.address, new_address());
    let moved = phone.answer(&auth, &session, &challenge, &code).await;
    moved.assert_refused(422, "mfa_ip_address_mismatch");
    auth.address = address;

    let session = phone.answer(&auth, &other, &challenge, &code).await.ok();
    assert_eq!(session.claims()["aal"], "aal2");
    assert_eq!(session.methods(), ["mfa/phone", "password"]);
    let listed = &auth.whoami(&session).await.body["factors"][0];
    assert_eq!(
        [&listed["factor_type"], &listed["phone"]],
        ["phone", &number]
    );
    let again = phone.answer(&auth, &session, &challenge, &code).await;
    again.assert_refused(422, "mfa_ip_address_mismatch");
    let twice = enroll(&auth, &session, "phone", "C", &number).await;
    twice.assert_refused(422, "mfa_verified_factor_exists");
}

#[tokio::test]
async fn without_forwarding_a_challenge_is_bound_to_x_forwarded_for() {
    let mut auth = Auth::start();
    auth.switch(Variant::OneAddress);
    let (number, texts) = (new_phone_number(), auth.texts());
    let session = auth.login(&auth.new_user().await).await;
    let phone = factor(enroll(&auth, &session, "phone", "A", &number).await);
    let from = |address, step, body: &Value| {
        let request = auth.request(Method::POST, &format!("{}/{step}", phone.path));
        let request = request.bearer_auth(session.text("access_token"));
        send(request.header("x-forwarded-for", address).json(body))
    };

    let challenge = from("192.0.2.1", "challenge", &json!({})).await.ok();
    let answer = json!({"challenge_id": challenge.text("id"), "code": texts.last(&number)});
    from("192.0.2.2", "verify", &answer)
        .await
        .assert_refused(422, "mfa_ip_address_mismatch");
    from("192.0.2.1, 192.0.2.3", "verify", &answer).await.ok();
}

#[tokio::test]
async fn a_key_that_fails_gets_500_and_any_key_answers_for_another() {
    let auth = Auth::start();
    let user = auth.new_user().await;
    let session = auth.login(&user).await;
    let [mut own, mut spare] = [SITE; 2].map(SoftwareKey::new);
    let mut phished = SoftwareKey::new("https://other.example.com");
    let first = factor(enroll(&auth, &session, "webauthn", "A", "").await);

    let refused = touch(&auth, &session, &first, |options| phished.create(options)).await;
    refused.assert_refused(500, "unexpected_failure");
    assert!(refused.text("msg").starts_with("Unexpected failure"));
    let session = touch(&auth, &session, &first, |options| own.create(options))
        .await
        .ok();
    assert_eq!(session.methods(), ["mfa/webauthn", "password"]);
    let second = factor(enroll(&auth, &session, "webauthn", "B", "").await);
    let create = |options: &Value| {
        assert_eq!(options["excludeCredentials"].as_array().unwrap().len(), 1);
        spare.create(options)
    };
    touch(&auth, &session, &second, create).await.ok();

    let session = auth.login(&user).await;
    let refused = touch(&auth, &session, &first, |options| phished.get(options)).await;
    refused.assert_refused(500, "unexpected_failure");
    assert!(
        refused
            .text("msg")
            .starts_with("Failed to validate WebAuthn")
    );
    touch(&auth, &session, &first, |_| json!({}))
        .await
        .assert_refused(400, "validation_failed");
    let session = touch(&auth, &session, &first, |options| spare.get(options))
        .await
        .ok();

    // So removing the key that opened a session need not lower it.
    auth.as_user(&session, Method::DELETE, &second.path, json!({}))
        .await
        .ok();
    assert_eq!(auth.refresh(&session).await.ok().claims()["aal"], "aal2");
}

#[tokio::test]
async fn an_unfinished_factor_of_another_kind_lets_one_factor_become_two() {
    let auth = Auth::start();
    let user = auth.new_user().await;
    let session = auth.login(&user).await;
    let unfinished = factor(enroll(&auth, &session, "webauthn", "A", "").await);
    Factor::enroll(&auth, &session, "B")
        .await
        .step_up(&auth, &session)
        .await;

    let (session, mut key) = (auth.login(&user).await, SoftwareKey::new(SITE));
    let session = touch(&auth, &session, &unfinished, |options| key.create(options)).await;
    assert_eq!(session.ok().claims()["aal"], "aal2");
}

#[tokio::test]
async fn a_session_that_gave_two_kinds_stays_at_aal2_when_both_are_removed() {
    let auth = Auth::start();
    let (session, mut key) = (
        auth.login(&auth.new_user().await).await,
        SoftwareKey::new(SITE),
    );
    let first = factor(enroll(&auth, &session, "webauthn", "A", "").await);
    let session = touch(&auth, &session, &first, |options| key.create(options)).await;
    let app = Factor::enroll(&auth, &session, "B").await;
    let session = app.step_up(&auth, &session).await;

    for factor in [first, app] {
        auth.as_user(&session, Method::DELETE, &factor.path, json!({}))
            .await
            .ok();
    }
    let session = auth.refresh(&session).await.ok();
    assert_eq!(session.claims()["aal"], "aal2");
    assert_eq!(session.methods(), ["mfa/webauthn", "password"]);
}

#[tokio::test]
async fn a_kind_that_is_off_says_so() {
    let mut auth = Auth::start();
    let session = auth.login(&auth.new_user().await).await;
    for kind in ["phone", "webauthn"] {
        auth.switch(Variant::Usual);
        let earlier = factor(enroll(&auth, &session, kind, kind, &new_phone_number()).await);
        auth.switch(Variant::AppsOnly);
        let another = enroll(&auth, &session, kind, "B", &new_phone_number()).await;
        another.assert_refused(422, &format!("mfa_{kind}_enroll_not_enabled"));
        let challenge = earlier.challenge(&auth, &session).await;
        challenge.assert_refused(422, &format!("mfa_{kind}_verify_not_enabled"));
    }
}
