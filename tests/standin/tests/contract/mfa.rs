//! TOTP factors.

use reqwest::Method;
use serde_json::json;
use standin::{totp_code, wrong_totp_code};

use crate::answer::{Answer, Redirect, keys};
use crate::client::{Auth, new_address};

pub struct Factor {
    pub path: String,
    pub secret: String,
}

async fn try_enroll(auth: &Auth, session: &Answer, name: &str) -> Answer {
    let body = json!({"factor_type": "totp", "friendly_name": name, "issuer": "Example"});
    auth.as_user(session, Method::POST, "/factors", body).await
}

impl Factor {
    pub async fn enroll(auth: &Auth, session: &Answer, name: &str) -> Self {
        let answer = try_enroll(auth, session, name).await.ok();
        Self {
            path: format!("/factors/{}", answer.text("id")),
            secret: answer.body["totp"]["secret"].as_str().unwrap().into(),
        }
    }

    pub async fn challenge(&self, auth: &Auth, session: &Answer) -> Answer {
        auth.as_user(
            session,
            Method::POST,
            &format!("{}/challenge", self.path),
            json!({}),
        )
        .await
    }

    pub async fn answer(
        &self,
        auth: &Auth,
        session: &Answer,
        challenge: &Answer,
        code: &str,
    ) -> Answer {
        let body = json!({"challenge_id": challenge.text("id"), "code": code});
        auth.as_user(
            session,
            Method::POST,
            &format!("{}/verify", self.path),
            body,
        )
        .await
    }

    pub async fn step_up(&self, auth: &Auth, session: &Answer) -> Answer {
        let challenge = self.challenge(auth, session).await;
        self.answer(auth, session, &challenge, &totp_code(&self.secret))
            .await
            .ok()
    }
}

#[tokio::test]
async fn enrolment_gives_a_secret_a_uri_and_raw_svg() {
    let auth = Auth::start();
    let user = auth.new_user().await;
    let session = auth.login(&user).await;
    let enrolled = try_enroll(&auth, &session, "Phone").await.ok().body;
    assert_eq!(keys(&enrolled), "friendly_name id totp type");
    let [qr_code, secret, uri] =
        ["qr_code", "secret", "uri"].map(|key| enrolled["totp"][key].as_str().unwrap());
    assert!(qr_code.starts_with("<?xml") && qr_code.contains("<svg"));
    assert!(
        (200_000..500_000).contains(&qr_code.len()),
        "{}",
        qr_code.len()
    );
    let uri = Redirect::parse(uri);
    assert_eq!(uri.page, format!("otpauth://totp/Example:{}", user.email));
    assert_eq!((uri.query["secret"].as_str(), secret.len()), (secret, 32));

    let listed = &auth.whoami(&session).await.body["factors"][0];
    assert_eq!(
        keys(listed),
        "created_at factor_type friendly_name id last_challenged_at phone status updated_at"
    );
    assert_eq!(listed["status"], "unverified");
}

#[tokio::test]
async fn an_abandoned_enrolment_holds_its_name_until_it_is_deleted() {
    let auth = Auth::start();
    let session = auth.login(&auth.new_user().await).await;
    let factor = Factor::enroll(&auth, &session, "").await;
    try_enroll(&auth, &session, "")
        .await
        .assert_refused(422, "mfa_factor_name_conflict");
    auth.as_user(&session, Method::DELETE, &factor.path, json!({}))
        .await
        .ok();
    try_enroll(&auth, &session, "").await.ok();
}

#[tokio::test]
async fn a_right_code_raises_the_session_and_clears_away_the_rest() {
    let auth = Auth::start();
    let user = auth.new_user().await;
    let (session, other) = (auth.login(&user).await, auth.login(&user).await);
    Factor::enroll(&auth, &session, "Abandoned").await;
    let raised = Factor::enroll(&auth, &session, "Phone")
        .await
        .step_up(&auth, &session)
        .await;

    assert_eq!(
        keys(&raised.body),
        "access_token expires_at expires_in refresh_token token_type user"
    );
    assert_eq!(raised.claims()["aal"], "aal2");
    assert_eq!(raised.methods(), ["totp", "password"]);
    assert_eq!(
        raised.claims()["session_id"],
        session.claims()["session_id"]
    );
    assert_ne!(raised.text("refresh_token"), session.text("refresh_token"));
    assert_eq!(auth.refresh(&raised).await.claims()["aal"], "aal2");
    auth.whoami(&other)
        .await
        .assert_refused(403, "session_not_found");
    assert_eq!(
        auth.whoami(&raised).await.body["factors"]
            .as_array()
            .unwrap()
            .len(),
        1
    );
}

#[tokio::test]
async fn a_password_alone_still_signs_in_but_cannot_touch_factors_or_the_password() {
    let auth = Auth::start();
    let user = auth.new_user().await;
    let first = auth.login(&user).await;
    let factor = Factor::enroll(&auth, &first, "Phone").await;
    factor.step_up(&auth, &first).await;

    let session = auth.login(&user).await;
    assert_eq!(session.claims()["aal"], "aal1");
    assert_eq!(session.body["user"]["factors"][0]["status"], "verified");
    try_enroll(&auth, &session, "Another")
        .await
        .assert_refused(403, "insufficient_aal");
    auth.as_user(&session, Method::DELETE, &factor.path, json!({}))
        .await
        .assert_refused(422, "insufficient_aal");
    auth.as_user(
        &session,
        Method::PUT,
        "/user",
        json!({"password": "battery staple"}),
    )
    .await
    .assert_refused(401, "insufficient_aal");
}

#[tokio::test]
async fn a_challenge_survives_wrong_codes_and_a_code_can_be_replayed() {
    let auth = Auth::start();
    let session = auth.login(&auth.new_user().await).await;
    let factor = Factor::enroll(&auth, &session, "Phone").await;
    let challenge = factor.challenge(&auth, &session).await;
    assert_eq!(keys(&challenge.body), "expires_at id type");
    let (right, wrong) = (totp_code(&factor.secret), wrong_totp_code(&factor.secret));
    let answer = |code| factor.answer(&auth, &session, &challenge, code);
    answer("").await.assert_refused(400, "validation_failed");
    answer("abc")
        .await
        .assert_refused(422, "mfa_verification_failed");
    answer(&wrong)
        .await
        .assert_refused(422, "mfa_verification_failed");
    answer(&right).await.ok();
    answer(&right)
        .await
        .assert_refused(422, "mfa_ip_address_mismatch");

    let another = factor.challenge(&auth, &session).await;
    factor.answer(&auth, &session, &another, &right).await.ok();
}

#[tokio::test]
async fn a_challenge_is_bound_to_its_address() {
    let mut auth = Auth::start();
    let session = auth.login(&auth.new_user().await).await;
    let factor = Factor::enroll(&auth, &session, "Phone").await;
    let challenge = factor.challenge(&auth, &session).await;
    auth.address = new_address();
    factor
        .answer(&auth, &session, &challenge, &totp_code(&factor.secret))
        .await
        .assert_refused(422, "mfa_ip_address_mismatch");
}

#[tokio::test]
async fn removing_the_factor_lowers_the_session_at_its_next_refresh() {
    let auth = Auth::start();
    let session = auth.login(&auth.new_user().await).await;
    let factor = Factor::enroll(&auth, &session, "Phone").await;
    let raised = factor.step_up(&auth, &session).await;
    let removed = auth
        .as_user(&raised, Method::DELETE, &factor.path, json!({}))
        .await
        .ok();
    assert_eq!(keys(&removed.body), "id");
    let lowered = auth.refresh(&raised).await.ok();
    assert_eq!(lowered.claims()["aal"], "aal1");
    assert_eq!(lowered.methods(), ["password"]);
}

#[tokio::test]
async fn factors_are_closed_to_other_and_anonymous_users() {
    let auth = Auth::start();
    let owner = auth.login(&auth.new_user().await).await;
    let factor = Factor::enroll(&auth, &owner, "Phone").await;
    let other = auth.login(&auth.new_user().await).await;
    factor
        .challenge(&auth, &other)
        .await
        .assert_refused(404, "mfa_factor_not_found");
    auth.as_user(&other, Method::DELETE, "/factors/nonsense", json!({}))
        .await
        .assert_refused(404, "validation_failed");
    let anonymous = auth.post("/signup", json!({})).await;
    try_enroll(&auth, &anonymous, "Phone")
        .await
        .assert_refused(403, "no_authorization");
}

#[tokio::test]
async fn a_ban_closes_the_user_and_factor_routes() {
    let auth = Auth::start();
    let user = auth.new_user().await;
    let session = auth.login(&user).await;
    let factor = Factor::enroll(&auth, &session, "Phone").await.path;
    auth.edit(&user, json!({"ban_duration": "1h"})).await;
    for (method, path) in [
        (Method::GET, "/user"),
        (Method::PUT, "/user"),
        (Method::POST, "/logout"),
        (Method::POST, "/factors"),
        (Method::POST, &format!("{factor}/challenge")),
        (Method::POST, &format!("{factor}/verify")),
        (Method::DELETE, &factor),
    ] {
        auth.as_user(&session, method, path, json!({}))
            .await
            .assert_refused(403, "user_banned");
    }
}

#[tokio::test]
async fn amr_keeps_the_time_of_the_login_and_of_the_latest_code() {
    let auth = Auth::start();
    let user = auth.new_user().await;
    let session = auth.login(&user).await;
    let factor = Factor::enroll(&auth, &session, "Phone").await;
    let session = factor.step_up(&auth, &session).await;
    let hours_since = |session: &Answer| {
        let claims = session.claims();
        ["password", "totp"].map(|method| {
            let mut entries = claims["amr"].as_array().unwrap().iter();
            let entry = entries.find(|entry| entry["method"] == method).unwrap();
            (claims["iat"].as_i64().unwrap() - entry["timestamp"].as_i64().unwrap()) / 3600
        })
    };
    assert_eq!(hours_since(&session), [0, 0]);

    auth.age(&user.email, 7200);
    let session = auth.refresh(&session).await.ok();
    assert_eq!(hours_since(&session), [2, 2]);
    let session = factor.step_up(&auth, &session).await;
    assert_eq!(hours_since(&session), [2, 0]);
    assert_eq!(session.methods(), ["totp", "password"]);
}
