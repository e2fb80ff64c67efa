//! `X-Vestibule-Identity`, checked as an app would check it.

use std::time::{SystemTime, UNIX_EPOCH};

use jsonwebtoken::{Algorithm, DecodingKey, Validation, jwk::JwkSet};
use kit::{Stack, StackBuilder, Visitor, eventually, random_hex, raw_request};
use serde_json::{Value, json};
use standin::claims_of;

use super::{ADA, as_owner, guarding, log_ada_in, passed, user, with_role_function};

const HEADER: &str = "x-vestibule-identity";

fn signing() -> StackBuilder {
    guarding(&[])
        .hosts(&["a.corp.test", "b.corp.test"])
        .set("VESTIBULE_COOKIE_DOMAIN", "corp.test")
        .set("VESTIBULE_ALLOWED_HOSTS", "b.corp.test")
        .set("VESTIBULE_SIGNED_IDENTITY", "true")
}

async fn identity_of(visitor: &Visitor) -> String {
    passed(visitor.get("/echo").await, HEADER).expect("a signed identity")
}

async fn published_keys(stack: &Stack) -> JwkSet {
    let reply = stack.visitor().get("/auth/jwks.json").await.expect(200);
    assert!(!reply.text().contains(r#""d""#), "a private key");
    serde_json::from_value(reply.json()).unwrap()
}

fn verify(stack: &Stack, keys: &JwkSet, token: &str, audience: &str) -> Option<Value> {
    let key = keys.find(&jsonwebtoken::decode_header(token).ok()?.kid?)?;
    let mut validation = Validation::new(Algorithm::EdDSA);
    validation.set_required_spec_claims(&["iss", "aud", "exp", "sub"]);
    validation.set_issuer(&[stack.url("")]);
    validation.set_audience(&[audience]);
    let verified = jsonwebtoken::decode(token, &DecodingKey::from_jwk(key).ok()?, &validation);
    Some(verified.ok()?.claims)
}

#[tokio::test]
async fn a_jwt_library_verifies_it_from_the_published_keys() {
    let stack = signing().set("VESTIBULE_USER_CLAIMS", "plan").start().await;
    let account = user(ADA, "editor")
        .user_metadata(json!({ "full_name": "Zoë" }))
        .claims(json!({ "active_tenant_id": "acme", "plan": 3 }));
    let id = account.id;
    let token = identity_of(&stack.signed_in_as(account).await).await;

    let claims = verify(&stack, &published_keys(&stack).await, &token, "a.corp.test").unwrap();
    let issued = claims["iat"].as_u64().unwrap();
    let expected = json!({
        "iss": stack.url(""), "aud": "a.corp.test", "sub": id, "iat": issued, "exp": issued + 300,
        "email": ADA, "role": "editor", "mfa": false, "tenant_id": "acme", "name": "Zoë",
        "claims": { "plan": 3 }, "session": true,
    });
    assert_eq!(claims, expected);
}

#[tokio::test]
async fn one_apps_identity_is_no_good_at_another() {
    let stack = signing().start().await;
    let (ada, keys) = (stack.signed_in(ADA).await, published_keys(&stack).await);
    for (host, other) in [
        ("a.corp.test", "b.corp.test"),
        ("b.corp.test", "a.corp.test"),
    ] {
        let token = identity_of(&ada.at(&stack.url_on(host, ""))).await;
        assert!(verify(&stack, &keys, &token, host).is_some());
        assert!(verify(&stack, &keys, &token, other).is_none());
    }
    let foreign = ada.get(&stack.url_on("other.test", "/echo")).await;
    assert_eq!(passed(foreign, HEADER), None);
}

#[tokio::test]
async fn the_audience_is_the_host_by_which_nginx_chose_the_app() {
    let stack = signing().start().await;
    let cookie = stack.signed_in(ADA).await.session_cookie().unwrap();
    let port = stack.nginx.address().port();
    let request = format!(
        "GET http://b.corp.test/echo HTTP/1.1\r\nHost: a.corp.test:{port}\r\nCookie: {cookie}\r\n\r\n"
    );
    let reply = raw_request(stack.nginx.address(), request).await;
    let token = passed(reply, HEADER).unwrap();
    assert_eq!(claims_of(&token)["aud"], "b.corp.test");
}

#[tokio::test]
async fn it_is_signed_once_until_the_role_changes() {
    let (stack, _) = with_role_function(signing()).await;
    let ada = log_ada_in(&stack).await;
    let first = identity_of(&ada).await;
    // Within one second a new signature would look like the old.
    let issued = claims_of(&first)["iat"].as_u64().unwrap();
    let now = || SystemTime::now().duration_since(UNIX_EPOCH).unwrap();
    eventually("a second passes", async || now().as_secs() > issued).await;
    assert_eq!(identity_of(&ada).await, first);

    as_owner(&stack, "update profiles set role = 'viewer'").await;
    let demoted = async || claims_of(&identity_of(&ada).await)["role"] == "viewer";
    eventually("the new role is signed", demoted).await;
}

#[tokio::test]
async fn the_keys_rotate_with_vestibule_secret_and_are_published_before_they_sign() {
    let mut stack = signing().start().await;
    let settings = stack.vestibule().settings();
    let old = settings.get("VESTIBULE_SECRET").unwrap().to_owned();
    let new = random_hex() + &random_hex();
    stack.add_user(ADA);

    let mut steps = Vec::new();
    for (primary, accepted) in [(&old, Some(&new)), (&new, Some(&old)), (&new, None)] {
        let restart = stack.instances[0].restart_with(|settings| {
            let settings = settings.set("VESTIBULE_SECRET", primary);
            match accepted {
                Some(accepted) => settings.set("VESTIBULE_ACCEPTED_SECRETS", accepted),
                None => settings.unset("VESTIBULE_ACCEPTED_SECRETS"),
            }
        });
        restart.await;
        let token = identity_of(&log_ada_in(&stack).await).await;
        steps.push((published_keys(&stack).await, token));
    }
    let accepts = |keys: usize, token: usize| {
        verify(&stack, &steps[keys].0, &steps[token].1, "a.corp.test").is_some()
    };
    assert!(accepts(0, 1) && accepts(1, 0) && accepts(2, 1));
    assert!(!accepts(2, 0));
}

#[tokio::test]
async fn it_is_off_by_default() {
    let stack = Stack::start().await;
    let ada = stack.signed_in(ADA).await;
    assert_eq!(
        passed(ada.get("/echo").header(HEADER, "own").await, HEADER),
        None
    );
    ada.get("/auth/jwks.json").await.expect(404);
}
