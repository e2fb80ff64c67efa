//! Settings, keys, error bodies and limits.

use jsonwebtoken::jwk::JwkSet;
use jsonwebtoken::{DecodingKey, Validation};
use reqwest::Method;
use serde_json::{Value, json};

use crate::answer::{Answer, keys, send};
use crate::client::{Auth, new_address, new_email};

#[tokio::test]
async fn health_and_settings_describe_the_project() {
    let auth = Auth::start();
    let health = auth.get("/health").await.ok();
    assert_eq!(keys(&health.body), "description name version");
    assert_eq!(health.body["name"], "GoTrue");

    let settings = auth.get("/settings").await.ok().body;
    assert_eq!(
        keys(&settings),
        "disable_signup external mailer_autoconfirm passkeys_enabled phone_autoconfirm \
         saml_enabled saml_private_key_next_configured sms_provider"
    );
    let external = settings["external"].as_object().unwrap();
    let on: Vec<_> = external
        .iter()
        .filter(|(_, on)| **on == true)
        .map(|(name, _)| name)
        .collect();
    assert_eq!(
        on,
        ["anonymous_users", "azure", "email", "keycloak", "workos"]
    );
    assert_eq!(external["github"], false);
}

pub async fn verifies_by_jwks(auth: &Auth, token: &str) -> bool {
    let set: JwkSet =
        serde_json::from_value(auth.get("/.well-known/jwks.json").await.ok().body).unwrap();
    let header = jsonwebtoken::decode_header(token).unwrap();
    let mut validation = Validation::new(header.alg);
    validation.set_audience(&["authenticated"]);
    validation.set_issuer(&[&auth.url]);
    set.find(&header.kid.unwrap()).is_some_and(|key| {
        jsonwebtoken::decode::<Value>(token, &DecodingKey::from_jwk(key).unwrap(), &validation)
            .is_ok()
    })
}

#[tokio::test]
async fn the_published_keys_verify_an_access_token() {
    let auth = Auth::start();
    let session = auth.login(&auth.new_user().await).await;
    assert!(verifies_by_jwks(&auth, session.text("access_token")).await);
    let jwks = auth.get("/.well-known/jwks.json").await;
    assert_eq!(jwks.header("cache-control"), Some("public, max-age=600"));
    assert_eq!(jwks.body["keys"][0]["key_ops"], json!(["verify"]));
}

async fn post_with_version(auth: &Auth, version: &str, path: &str, body: Value) -> Answer {
    send(
        auth.request(Method::POST, path)
            .header("x-supabase-api-version", version)
            .json(&body),
    )
    .await
}

#[tokio::test]
async fn the_version_header_chooses_the_error_body() {
    let auth = Auth::start();
    let login = json!({"email": new_email(), "password": "wrong"});
    for version in ["", "2023-12-31", "soon"] {
        let old =
            post_with_version(&auth, version, "/token?grant_type=password", login.clone()).await;
        assert_eq!(
            old.body,
            json!({"code": 400, "error_code": "invalid_credentials", "msg": "Invalid login credentials"})
        );
        assert_eq!(old.header("x-sb-error-code"), Some("invalid_credentials"));
        assert_eq!(old.header("x-supabase-api-version"), None);
    }
    for version in ["2024-01-01", "2030-06-01"] {
        let new =
            post_with_version(&auth, version, "/token?grant_type=password", login.clone()).await;
        assert_eq!(
            new.body,
            json!({"code": "invalid_credentials", "message": "Invalid login credentials"})
        );
        assert_eq!(new.header("x-sb-error-code"), Some("invalid_credentials"));
        assert_eq!(new.header("x-supabase-api-version"), Some("2024-01-01"));
    }
}

#[tokio::test]
async fn a_weak_password_comes_with_reasons_in_both_bodies() {
    let auth = Auth::start();
    for (version, code_key, header) in [
        ("", "error_code", Some("weak_password")),
        ("2024-01-01", "code", None),
    ] {
        let weak = post_with_version(
            &auth,
            version,
            "/signup",
            json!({"email": new_email(), "password": "abc"}),
        )
        .await;
        assert_eq!((weak.status, weak.text(code_key)), (422, "weak_password"));
        assert_eq!(weak.body["weak_password"], json!({"reasons": ["length"]}));
        assert_eq!(weak.header("x-sb-error-code"), header);
    }
}

#[tokio::test]
async fn bodies_must_be_json() {
    let auth = Auth::start();
    for body in ["", "email=a", r#"{"email": 7}"#] {
        let request = auth
            .request(Method::POST, "/token?grant_type=password")
            .body(body);
        send(request).await.assert_refused(400, "bad_json");
    }
    let mislabelled = auth
        .request(Method::POST, "/token?grant_type=password")
        .header("content-type", "application/x-www-form-urlencoded")
        .body(r#"{"email": "a@example.com", "password": "x"}"#);
    send(mislabelled).await.assert_refused(400, "bad_json");
}

#[tokio::test]
async fn a_body_over_a_mebibyte_is_refused() {
    let auth = Auth::start();
    auth.try_password("a@example.com", &"x".repeat(1 << 20))
        .await
        .assert_refused(413, "request_entity_too_large");
}

#[tokio::test]
async fn an_unknown_route_is_not_answered_in_json() {
    let answer = Auth::start().get("/nowhere").await;
    assert_eq!(
        (answer.status, answer.raw.as_str()),
        (404, "404 page not found\n")
    );
}

/// Fails logins until one is refused for their rate, and counts those before it.
pub async fn drain_token_bucket(auth: &Auth) -> usize {
    for admitted in 0..300 {
        let answer = auth.try_password("nobody@example.com", "wrong").await;
        if answer.status == 429 {
            answer.assert_refused(429, "over_request_rate_limit");
            assert_eq!(answer.header("retry-after"), None);
            return admitted;
        }
    }
    panic!("the bucket never emptied");
}

#[tokio::test]
async fn logins_and_refreshes_share_one_bucket_per_address() {
    let mut auth = Auth::start();
    assert!(drain_token_bucket(&auth).await >= 30);

    // The bucket refills as the test runs, but a bucket of their own would admit thirty.
    let mut statuses = Vec::new();
    for _ in 0..15 {
        let body = json!({"refresh_token": "abcdefghijkl"});
        statuses.push(
            auth.post("/token?grant_type=refresh_token", body)
                .await
                .status,
        );
    }
    assert!(statuses.contains(&429), "{statuses:?}");

    auth.address = new_address();
    auth.try_password("nobody@example.com", "wrong")
        .await
        .assert_refused(400, "invalid_credentials");
}
