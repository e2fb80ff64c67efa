//! Open connections while Postgres or its notifications are unavailable, and at the limits.

use std::time::Instant;

use super::*;

#[tokio::test]
async fn an_outage_closes_connections_just_when_the_grace_ends_and_ends_no_session() {
    const GRACE: Duration = Duration::from_secs(9);
    let builder = Stack::builder()
        .relayed()
        .set("VESTIBULE_OUTAGE_GRACE", "9s");
    let site = Site::with(builder).await;
    let ada = site.stack.signed_in(ADA).await;
    // Opened at different times, so that the relay checks them at different times too.
    let mut pairs = Vec::new();
    for _ in 0..5 {
        pairs.push(site.open(&ada).await);
        tokio::time::sleep(Duration::from_millis(100)).await;
    }

    site.stack.relay(0).cut();
    let began = Instant::now();
    pairs.push(site.open(&ada).await);
    // Just longer than a session is trusted without the grace.
    tokio::time::sleep_until((began + GRACE / 2).into()).await;
    pairs[0].assert_open().await;
    tokio::time::sleep_until((began + GRACE + Duration::from_millis(10)).into()).await;
    for pair in &mut pairs {
        let _ = pair.client.send("too late".into()).await;
    }
    for pair in pairs {
        pair.assert_closed(RECONNECT, "outage").await;
    }

    site.stack.relay(0).restore();
    eventually("the session passes again", async || {
        ada.get("/echo").await.status == 200
    })
    .await;
    site.open(&ada).await.assert_open().await;
}

#[tokio::test]
async fn without_notifications_nothing_sent_five_seconds_after_a_revocation_arrives() {
    let site = Site::with(Stack::builder().relayed()).await;
    let mut pair = site.open(&site.stack.signed_in(ADA).await).await;
    site.stack.relay(0).hold_notifications();
    site.stack
        .database
        .execute("delete from vestibule.sessions")
        .await;
    let deadline = Instant::now() + Duration::from_secs(5);
    loop {
        let is_in_time = Instant::now() < deadline;
        pair.client.send("still here".into()).await.unwrap();
        if next(&mut pair.app).await.unwrap().is_close() {
            break;
        }
        assert!(is_in_time);
        tokio::time::sleep(Duration::from_millis(50)).await;
    }
    assert_eq!(close_of(&mut pair.client).await.0, SIGN_IN_AGAIN);
}

#[tokio::test]
async fn each_limit_is_named_in_its_refusal_and_a_closed_connection_makes_room() {
    let builder = Stack::builder()
        .includes()
        .set("VESTIBULE_RELAY_SESSION_CONNECTIONS", 2)
        .set("VESTIBULE_RELAY_USER_CONNECTIONS", 3)
        .set("VESTIBULE_RELAY_CONNECTIONS", 3);
    let site = Site::with(builder).await;
    let (ada, bob) = (
        site.stack.signed_in(ADA).await,
        site.stack.signed_in(BOB).await,
    );
    let refusal = async |visitor: &Visitor, status| {
        let reply = visitor.get("/live/").websocket().await.unwrap_err();
        assert_eq!(reply.header("retry-after"), Some("5"));
        reply.expect(status).text()
    };
    let (first, mut second) = (site.open(&ada).await, site.open(&ada).await);
    assert!(
        refusal(&ada, 429)
            .await
            .contains("session has too many open connections; the limit is 2")
    );
    let _bobs = site.open(&bob).await;
    assert!(
        refusal(&bob, 503)
            .await
            .contains("server has too many open connections; the limit is 3")
    );
    assert_eq!(bob.get("/echo").await.status, 200);

    drop(first);
    site.until_open(2).await;
    site.open(&ada).await.assert_open().await;
    second.assert_open().await;
    let refused = metric(
        site.stack.vestibule(),
        "refusals_total{reason=\"session_full\"}",
    );
    assert_eq!(refused.await, 1);
}

#[tokio::test]
async fn one_user_with_four_logins_leaves_room_for_others() {
    let builder = Stack::builder()
        .includes()
        .set("VESTIBULE_RELAY_SESSION_CONNECTIONS", 2)
        .set("VESTIBULE_RELAY_CONNECTIONS", 8);
    let site = Site::with(builder).await;
    site.stack.add_user(ADA);
    let logins = [(); 4].map(|()| site.stack.visitor());
    for ada in &logins {
        ada.login(ADA, kit::PASSWORD).await;
    }
    let (first, _second) = (site.open(&logins[0]).await, site.open(&logins[1]).await);
    for ada in &logins {
        let reply = ada.get("/live/").websocket().await.unwrap_err();
        let text = reply.expect(429).text();
        assert!(text.contains("user has too many open connections; the limit is 2"));
    }
    let bob = site.stack.signed_in(BOB).await;
    site.open(&bob).await.assert_open().await;

    drop(first);
    site.until_open(1).await;
    site.open(&logins[3]).await.assert_open().await;
}

#[tokio::test]
async fn an_event_source_that_meets_an_outage_in_the_relay_is_told_to_come_back() {
    let builder = Stack::builder()
        .relayed()
        .set("VESTIBULE_OUTAGE_GRACE", "0s");
    let site = Site::with(builder).await;
    let ada = site.stack.signed_in(ADA).await;
    let headers = format!("Cookie: {}\r\nAccept: text/event-stream\r\n", cookie(&ada));
    let (mut client, _silent_app, _) = site.ask("GET /live/", &headers).await;

    site.stack.relay(0).cut();

    let head = read_until(&mut client, "\r\n\r\n").await;
    assert!(
        head.contains(" 200 ") && head.contains("text/event-stream"),
        "{head}"
    );
    read_until(&mut client, "retry: 5000\n\n").await;
}
