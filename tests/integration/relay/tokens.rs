//! A connection and the token that its app was given, or that its caller showed.

use std::time::{SystemTime, UNIX_EPOCH};

use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};
use serde_json::Value;
use standin::{Endpoint, Fault};

use super::*;

const LIFETIME: Duration = Duration::from_secs(6);

fn expiry(token: &str) -> SystemTime {
    let claims = BASE64_URL_SAFE_NO_PAD.decode(token.split('.').nth(1).unwrap());
    let claims: Value = serde_json::from_slice(&claims.unwrap()).unwrap();
    UNIX_EPOCH + Duration::from_secs(claims["exp"].as_u64().unwrap())
}

#[tokio::test]
async fn a_connection_ends_for_its_token_and_the_next_has_a_new_one() {
    let site = Site::with(Stack::builder().set("VESTIBULE_ACCESS_TOKEN_HEADER", true)).await;
    site.stack.standin.set_token_lifetime(LIFETIME);
    let ada = site.stack.signed_in(ADA).await;
    let mut last_expiry = UNIX_EPOCH;
    for round in 1..=2 {
        let pair = site.open(&ada).await;
        let expiry = expiry(pair.header("x-access-token").unwrap());
        assert!(expiry > last_expiry);
        pair.assert_closed(RECONNECT, "token_expiring").await;
        // No request came meanwhile, so it is the connection that had the session refreshed.
        assert_eq!(site.stack.standin.count(Endpoint::Refresh), round);
        assert!(SystemTime::now() > expiry - LIFETIME / 2, "it closed early");
        last_expiry = expiry;
    }
}

#[tokio::test]
async fn a_personal_tokens_connection_outlasts_a_logout_and_ends_with_the_token() {
    let site = Site::with(Stack::builder().set("VESTIBULE_PERSONAL_TOKENS", "1d")).await;
    let ada = site.stack.signed_in(ADA).await;
    let token = ada.personal_token(ADA, kit::PASSWORD, &[]).await;
    let bearer = format!("Bearer {token}");
    let mut pair = site.open_with("/any/", &[("authorization", &bearer)]).await;
    assert_eq!(pair.header("x-vestibule-caller"), Some("personal-token"));
    assert_eq!(pair.header("authorization"), None);

    ada.logout().await;
    pair.assert_open().await;

    let revoke = site.stack.cli(["sessions", "revoke", "--user", ADA]);
    revoke.run().await.expect_success();
    pair.assert_closed(SIGN_IN_AGAIN, "session_ended").await;
}

#[tokio::test]
async fn without_a_token_neither_a_refresh_nor_its_failure_closes_but_a_ban_does() {
    let site = Site::start().await;
    let standin = &site.stack.standin;
    standin.set_token_lifetime(Duration::from_secs(2));
    let ada = site.stack.signed_in(ADA).await;
    let mut pair = site.open(&ada).await;
    eventually("a refresh", async || standin.count(Endpoint::Refresh) > 0).await;

    standin.fail(Endpoint::Refresh, Fault::Html(503));
    eventually("requests meet the outage", async || {
        ada.get("/echo").await.status == 503
    })
    .await;
    let_the_relay_look().await;
    pair.assert_open().await;

    standin.ban(standin.find_user(ADA).unwrap().id);
    standin.clear_faults();
    pair.assert_closed(SIGN_IN_AGAIN, "session_ended").await;
}

#[tokio::test]
async fn a_bearer_tokens_connection_ends_with_it_and_a_strangers_goes_straight_to_the_app() {
    let site = Site::start().await;
    let stack = &site.stack;
    let mut strangers = [
        site.open_with("/any/", &[]).await,
        site.open_with("/public/", &[]).await,
    ];
    assert_eq!(metric(stack.vestibule(), "connections").await, 0);

    let create = stack.cli(["token", "create", "--name", "robot", "--role", "user"]);
    let bearer = format!("Bearer {}", create.run().await.expect_success().trim_end());
    let mut robot = site.open_with("/any/", &[("authorization", &bearer)]).await;
    assert_eq!(
        [robot.header("x-user-name"), robot.header("authorization")],
        [Some("robot"), None]
    );
    robot.assert_open().await;
    stack
        .cli(["token", "revoke", "robot"])
        .run()
        .await
        .expect_success();
    robot.assert_closed(SIGN_IN_AGAIN, "session_ended").await;

    let id = stack.add_user(ADA);
    stack.standin.set_token_lifetime(LIFETIME);
    let bearer = format!("Bearer {}", stack.standin.access_token(id));
    let mut phone = site.open_with("/any/", &[("authorization", &bearer)]).await;
    phone.assert_open().await;
    phone.assert_closed(RECONNECT, "token_expiring").await;

    for stranger in &mut strangers {
        assert_eq!(stranger.header("x-user-id"), None);
        stranger.assert_open().await;
    }
}
