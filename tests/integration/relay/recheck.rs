//! Connections end with a JWT's revocation, and with what only a recheck shows.

use serde_json::json;

use super::*;

#[tokio::test]
async fn a_jwts_connection_ends_when_its_user_is_revoked() {
    let site = Site::with(Stack::builder().set("VESTIBULE_RECHECK", "1h")).await;
    let stack = &site.stack;
    let bearer = format!("Bearer {}", stack.standin.access_token(stack.add_user(ADA)));
    let mut phone = site.open_with("/any/", &[("authorization", &bearer)]).await;
    phone.assert_open().await;

    let revoke = stack.cli(["sessions", "revoke", "--user", ADA]);
    revoke.run().await.expect_success();

    phone.assert_closed(SIGN_IN_AGAIN, "session_ended").await;
}

#[tokio::test]
async fn a_ban_at_supabase_ends_silent_connections_and_links() {
    let site = Site::with(Stack::builder().set("VESTIBULE_RECHECK", "1s")).await;
    let stack = &site.stack;
    let (ada, bob) = (stack.signed_in(ADA).await, stack.signed_in(BOB).await);
    let ids = [ADA, BOB].map(|email| stack.standin.find_user(email).unwrap().id);
    let bearer = format!("Bearer {}", stack.standin.access_token(ids[0]));
    let browser = site.open(&ada).await;
    let phone = site.open_with("/any/", &[("authorization", &bearer)]).await;
    let made = bob.post("/auth/links").json(&json!({ "url": "/shared/" }));
    let made = made.await.expect(200).json();
    let link = made["url"].as_str().unwrap();
    let line = link.replace(&stack.url(""), "GET ");
    let (mut client, mut app, _) = site.ask(&line, "Accept: text/event-stream\r\n").await;
    let head = "HTTP/1.1 200 OK\r\nContent-Type: text/event-stream\r\n\r\n";
    write(&mut app, format!("{head}data: first\n\n")).await;
    read_until(&mut client, "data: first\n\n").await;

    ids.into_iter().for_each(|id| stack.standin.ban(id));

    browser.assert_closed(SIGN_IN_AGAIN, "session_ended").await;
    phone.assert_closed(SIGN_IN_AGAIN, "session_ended").await;
    assert_eq!(rest(&mut app).await, b"");
    stack.visitor().get(link).await.expect(401);
}
