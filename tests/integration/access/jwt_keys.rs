//! Fetching and keeping the project's signing keys.

use std::time::{Duration, Instant};

use kit::{Stack, eventually};
use serde_json::json;
use standin::{Algorithm, Endpoint, Fault, Uuid};

use super::{ADA, bearing, create_token, guarding, passed};

async fn start() -> (Stack, Uuid) {
    let stack = guarding(&["jwt"]).start().await;
    let ada = stack.add_user(ADA);
    (stack, ada)
}

async fn status(stack: &Stack, token: &str) -> u16 {
    bearing(&stack.visitor(), "jwt", token).await.status
}

#[tokio::test]
async fn one_fetch_serves_many_tokens() {
    let (stack, ada) = start().await;
    let tokens: Vec<_> = (0..20).map(|_| stack.standin.access_token(ada)).collect();
    let at_once = tokens.iter().map(|token| status(&stack, token));
    assert_eq!(futures_util::future::join_all(at_once).await, [200; 20]);
    assert_eq!(stack.standin.count(Endpoint::Jwks), 1);
    assert_eq!(stack.standin.count(Endpoint::User), 20);
}

#[tokio::test]
async fn a_new_key_is_fetched_and_until_its_max_age_a_withdrawn_one_keeps_the_tokens_already_verified()
 {
    let (stack, ada) = start().await;
    let [seen, unseen] = [(); 2].map(|()| stack.standin.access_token(ada));
    assert_eq!(status(&stack, &seen).await, 200);

    stack.standin.rotate_key(Algorithm::Rs256);
    stack.standin.revoke_previous_keys();
    let new = stack.standin.access_token(ada);
    eventually("the new key counts", async || {
        status(&stack, &new).await == 200
    })
    .await;
    assert_eq!(stack.standin.count(Endpoint::Jwks), 2);
    assert_eq!(status(&stack, &unseen).await, 401);
    assert_eq!(status(&stack, &seen).await, 200);
}

#[tokio::test]
async fn made_up_key_ids_cause_one_fetch_in_five_seconds() {
    let (stack, ada) = start().await;
    let (claims, began) = (stack.standin.claims(ada), Instant::now());
    for id in 0..50 {
        let header = json!({ "alg": "ES256", "kid": id.to_string() });
        let token = stack.standin.mint_with_header(&header, &claims);
        assert_eq!(status(&stack, &token).await, 401);
    }
    let most = 1 + began.elapsed().as_secs() as usize / 5;
    assert!((1..=most).contains(&stack.standin.count(Endpoint::Jwks)));
}

#[tokio::test]
async fn keys_that_cannot_be_fetched_are_an_outage() {
    for fault in [
        Fault::Html(502),
        Fault::Html(200),
        Fault::GatewayUnauthorized,
    ] {
        let (stack, ada) = start().await;
        let token = stack.standin.access_token(ada);
        stack.standin.fail(Endpoint::Jwks, fault);
        for _ in 0..2 {
            assert_eq!(status(&stack, &token).await, 503, "{fault:?}");
        }
        assert!(!stack.vestibule().whole_log().await.contains(&token));
    }
}

#[tokio::test]
async fn known_keys_serve_through_an_outage_and_a_new_one_waits_for_its_end() {
    let (stack, ada) = start().await;
    let [first, second] = [(); 2].map(|()| stack.standin.access_token(ada));
    assert_eq!(status(&stack, &first).await, 200);

    stack.standin.fail(Endpoint::Jwks, Fault::Html(503));
    stack.standin.rotate_key(Algorithm::Es256);
    let new = stack.standin.access_token(ada);
    eventually("a fetch fails", async || status(&stack, &new).await == 503).await;
    assert_eq!(status(&stack, &second).await, 200);

    stack.standin.clear_faults();
    eventually("the outage ends", async || {
        status(&stack, &new).await != 503
    })
    .await;
    assert_eq!(status(&stack, &new).await, 200);
}

#[tokio::test]
async fn a_withdrawn_key_is_trusted_no_longer_than_its_max_age_even_for_verified_tokens() {
    const MAX_AGE: Duration = Duration::from_secs(6);
    let (stack, ada) = start().await;
    stack
        .standin
        .configure(|project| project.jwks_max_age = MAX_AGE);
    let [seen, unseen] = [(); 2].map(|()| stack.standin.access_token(ada));
    stack.standin.rotate_key(Algorithm::Es256);
    let current = stack.standin.access_token(ada);
    for token in [&seen, &current] {
        assert_eq!(status(&stack, token).await, 200);
    }

    stack.standin.revoke_previous_keys();
    tokio::time::sleep(MAX_AGE).await;

    for (token, expected) in [(&seen, 401), (&unseen, 401), (&current, 200)] {
        assert_eq!(status(&stack, token).await, expected);
    }
}

#[tokio::test]
async fn without_the_keys_a_session_that_meets_the_terms_passes_and_others_get_503() {
    let stack = guarding(&["jwt", "jwt,role=admin", "jwt,optional"])
        .start()
        .await;
    let (ada, stranger) = (stack.signed_in(ADA).await, stack.visitor());
    ada.get("/echo").await.expect(200);
    let header = json!({ "alg": "RS256", "kid": "the app's" });
    let [unclear, foreign] = [stack.standin.auth_url(), "https://app.test".into()].map(|issuer| {
        stack
            .standin
            .mint_with_header(&header, &json!({ "iss": issuer }))
    });
    stack.standin.fail(Endpoint::Any, Fault::Html(502));

    bearing(&stranger, "jwt", &foreign).await.expect(401);
    assert_eq!(stack.standin.count(Endpoint::Jwks), 0);
    for token in [&unclear, &foreign] {
        let email = passed(bearing(&ada, "jwt", token).await, "x-user-email");
        assert_eq!(email.as_deref(), Some(ADA));
    }
    for (caller, terms) in [
        (&stranger, "jwt"),
        (&stranger, "jwt,optional"),
        (&ada, "jwt,role=admin"),
    ] {
        bearing(caller, terms, &unclear).await.expect(503);
    }
}

#[tokio::test]
async fn without_postgres_a_cached_session_passes_beside_the_apps_token_but_not_in_place_of_ours() {
    let stack = guarding(&["token"]).relayed().start().await;
    let (ada, ours) = (
        stack.signed_in(ADA).await,
        create_token(&stack, "ci", "viewer").await,
    );
    ada.get("/echo").await.expect(200);
    stack.relay(0).cut();

    bearing(&ada, "token", "the-apps-own").await.expect(200);
    bearing(&ada, "token", &ours).await.expect(503);
}
