//! Supabase JWTs as a credential: what is checked, and what a refusal shows.

use std::time::{SystemTime, UNIX_EPOCH};

use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};
use kit::{Stack, eventually};
use serde_json::{Value, json};
use standin::{Algorithm, Standin, claims_of};

use super::{ADA, bearing, guarding, passed, user};

async fn start(algorithm: Algorithm) -> Stack {
    let standin = Standin::builder().algorithm(algorithm).start();
    let builder = guarding(&["jwt"])
        .set("SUPABASE_JWT_SECRET", standin.jwt_secret())
        .set("VESTIBULE_LOG_LEVEL", "debug");
    builder.standin(standin).start().await
}

fn now() -> u64 {
    let since = SystemTime::now().duration_since(UNIX_EPOCH);
    since.unwrap().as_secs()
}

/// `claims` with one of them changed, or removed by a null.
fn with(claims: &Value, name: &str, value: &Value) -> Value {
    let mut claims = claims.as_object().unwrap().clone();
    claims.insert(name.into(), value.clone());
    claims.retain(|_, value| !value.is_null());
    claims.into()
}

/// Asserts the very answer that a caller without any token gets, and that the log keeps no token.
async fn assert_refused(stack: &Stack, token: &str, what: &str) {
    let answer = async |token| {
        let mut reply = bearing(&stack.visitor(), "jwt", token).await;
        reply.headers.remove("date");
        (reply.status, reply.headers, reply.body)
    };
    let refusal = answer(token).await;
    assert_eq!(refusal.0, 401, "{what}");
    assert_eq!(refusal.1["www-authenticate"], "Bearer");
    assert_eq!(refusal, answer("").await, "{what}");
    let log = stack.vestibule().whole_log().await;
    let mut parts = token.split('.').filter(|part| part.len() > 20);
    assert!(!parts.any(|part| log.contains(part)), "{log}");
}

#[tokio::test]
async fn a_token_of_each_algorithm_passes_only_with_every_claim_in_order() {
    for algorithm in [Algorithm::Es256, Algorithm::Rs256, Algorithm::Hs256] {
        let stack = start(algorithm).await;
        let id = stack.standin.add_user(user(ADA, "editor"));
        let token = stack.standin.access_token(id);
        let reply = bearing(&stack.visitor(), "jwt", &token).await.expect(200);
        assert_eq!(reply.header("set-cookie"), None);
        let echo = reply.echo();
        assert_eq!(echo.header("x-user-id"), Some(id.to_string().as_str()));
        assert_eq!(echo.header("x-user-role"), Some("editor"));
        assert_eq!(echo.header("x-access-token"), None);

        let claims = claims_of(&token);
        let listed = with(&claims, "aud", &json!(["other", "authenticated"]));
        let listed = stack.standin.mint(&listed);
        bearing(&stack.visitor(), "jwt", &listed).await.expect(200);

        let spoilt = json!({
            "iss": [null, "https://other.test/auth/v1", 1],
            "aud": [null, "other", ["other"], []],
            "exp": [null, now() - 1, "never"],
            "nbf": [now() + 3600],
            "sub": [null, "", "ada"],
            "role": ["anon", "service_role"],
            "is_anonymous": [true, "true"],
        });
        for (name, values) in spoilt.as_object().unwrap() {
            for value in values.as_array().unwrap() {
                let token = stack.standin.mint(&with(&claims, name, value));
                assert_refused(&stack, &token, &format!("{algorithm:?} {name}={value}")).await;
            }
        }
    }
}

#[tokio::test]
async fn a_token_that_the_project_did_not_sign_as_it_stands_is_refused() {
    for algorithm in [Algorithm::Es256, Algorithm::Rs256, Algorithm::Hs256] {
        let stack = start(algorithm).await;
        let token = stack.standin.access_token(stack.add_user(ADA));
        bearing(&stack.visitor(), "jwt", &token).await.expect(200);

        let claims = claims_of(&token);
        let [header, payload, signature] = token.split('.').collect::<Vec<_>>()[..] else {
            panic!("a JWT has three parts")
        };
        let encode = |part: Value| BASE64_URL_SAFE_NO_PAD.encode(part.to_string());
        let raised = encode(with(&claims, "app_metadata", &json!({ "role": "admin" })));
        let none = encode(json!({ "alg": "none" }));
        let alg = format!("{algorithm:?}").to_uppercase();
        let under = |alg: &str| json!({ "alg": alg, "kid": stack.standin.key_id() });
        let other_project = Standin::builder().algorithm(algorithm).start();
        for (what, token) in [
            ("changed", format!("{header}.{raised}.{signature}")),
            ("unsigned", format!("{header}.{payload}.")),
            ("alg none", format!("{none}.{payload}.")),
            ("cut short", format!("{header}.{payload}")),
            (
                "another key",
                other_project.mint_with_header(&under(&alg), &claims),
            ),
            ("no JWT", "é.é.é".to_owned()),
        ] {
            assert_refused(&stack, &token, &format!("{alg} {what}")).await;
        }
        for lie in ["ES256", "RS256", "HS256", "HS512", "PS256", "EdDSA"] {
            if lie != alg {
                let token = stack.standin.mint_with_header(&under(lie), &claims);
                assert_refused(&stack, &token, &format!("{alg} as {lie}")).await;
            }
        }
    }
}

#[tokio::test]
async fn the_projects_api_keys_are_no_identity() {
    let stack = start(Algorithm::Hs256).await;
    let standin = &stack.standin;
    for key in [
        standin.anon_key(),
        standin.secret_key(),
        standin.legacy_anon_key(),
        standin.legacy_service_role_key(),
    ] {
        assert_refused(&stack, key, key).await;
    }
}

#[tokio::test]
async fn hs256_needs_the_jwt_secret_to_be_set() {
    let stack = guarding(&["jwt"]).start().await;
    let claims = stack.standin.claims(stack.add_user(ADA));
    assert_refused(&stack, &stack.standin.mint_with_secret(&claims), "HS256").await;
}

#[tokio::test]
async fn the_log_tells_the_operator_why_a_token_was_refused() {
    let stack = start(Algorithm::Es256).await;
    let claims = stack.standin.claims(stack.add_user(ADA));
    let token = stack.standin.mint(&with(&claims, "iss", &json!("other")));
    assert_refused(&stack, &token, "issuer").await;
    stack.vestibule().logged("VESTIBULE_JWT_ISSUER").await;
}

#[tokio::test]
async fn the_issuer_and_the_audience_can_be_set() {
    let builder = guarding(&["jwt"])
        .set("VESTIBULE_JWT_ISSUER", "https://auth.test")
        .set("VESTIBULE_JWT_AUDIENCE", "staff");
    let stack = builder.start().await;
    let usual = stack.standin.claims(stack.add_user(ADA));
    let half = with(&usual, "iss", &json!("https://auth.test"));
    let whole = with(&half, "aud", &json!("staff"));
    for (claims, status) in [(usual, 401), (half, 401), (whole, 200)] {
        let token = stack.standin.mint(&claims);
        bearing(&stack.visitor(), "jwt", &token)
            .await
            .expect(status);
    }
}

#[tokio::test]
async fn a_cached_token_ends_when_it_expires() {
    let stack = start(Algorithm::Es256).await;
    let (claims, expiry) = (stack.standin.claims(stack.add_user(ADA)), now() + 6);
    let token = stack.standin.mint(&with(&claims, "exp", &json!(expiry)));
    bearing(&stack.visitor(), "jwt", &token).await.expect(200);
    eventually("the token expires", async || now() >= expiry).await;
    assert_refused(&stack, &token, "expired").await;
}

#[tokio::test]
async fn a_good_token_wins_over_the_cookie_and_the_apps_own_changes_nothing() {
    let stack = start(Algorithm::Es256).await;
    let ada = stack.signed_in(ADA).await;
    let bob = stack
        .standin
        .access_token(stack.add_user("bob@example.com"));
    for (token, email) in [(bob.as_str(), "bob@example.com"), ("the-apps-own", ADA)] {
        let reply = bearing(&ada, "jwt", token).await;
        assert_eq!(passed(reply.clone(), "x-user-email").unwrap(), email);
        let apps_own = (email == ADA).then(|| format!("Bearer {token}"));
        assert_eq!(passed(reply, "authorization"), apps_own);
    }
}

#[tokio::test]
async fn a_token_from_outside_the_admitted_mail_domains_is_refused() {
    let builder = guarding(&["jwt"]).set("VESTIBULE_EMAIL_DOMAINS", "example.com");
    let stack = builder.start().await;
    for (email, status) in [(ADA, 200), ("eve@notexample.com", 401)] {
        let token = stack.standin.access_token(stack.add_user(email));
        bearing(&stack.visitor(), "jwt", &token)
            .await
            .expect(status);
    }
}
