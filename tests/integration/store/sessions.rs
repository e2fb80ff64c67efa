//! The cache, expiry and encryption, as one instance shows them.

use std::time::{Duration, Instant, SystemTime, UNIX_EPOCH};

use kit::{Stack, Visitor, eventually};
use standin::Endpoint;

fn queries_but_heartbeats(stack: &Stack) -> usize {
    let statements = stack.database.statements();
    statements
        .iter()
        .filter(|it| !it.contains("heartbeat"))
        .count()
}

async fn status(visitor: &Visitor) -> u16 {
    visitor.get("/echo").await.status
}

#[tokio::test]
async fn a_warm_verify_makes_no_query_and_sets_no_cookie() {
    let stack = Stack::start().await;
    let visitor = stack.signed_in("ada@example.com").await;
    assert_eq!(status(&visitor).await, 200);

    let direct = visitor.at(&stack.vestibule().url(""));

    // A machine so busy that the heartbeats stall rightly causes a query: try again.
    eventually("a stretch of requests makes no query", async || {
        let before = queries_but_heartbeats(&stack);
        // Longer than an answer stands without heartbeats.
        let until = Instant::now() + Duration::from_secs(6);
        while Instant::now() < until {
            assert_eq!(status(&visitor).await, 200);
            let reply = direct.get("/verify").await.expect(200);
            assert_eq!(reply.header("set-cookie"), None);
            tokio::time::sleep(Duration::from_millis(50)).await;
        }
        queries_but_heartbeats(&stack) == before
    })
    .await;
    assert_eq!(stack.standin.count(Endpoint::Refresh), 0);
}

#[tokio::test]
async fn parallel_first_requests_share_one_query() {
    let stack = Stack::start().await;
    let visitor = stack.signed_in("ada@example.com").await;
    let statuses = futures_util::future::join_all((0..50).map(|_| status(&visitor))).await;
    assert_eq!(statuses, [200; 50]);
    assert_eq!(stack.database.calls("read_session"), 1);
}

#[tokio::test]
async fn activity_keeps_a_session_past_the_idle_timeout_and_idleness_ends_it() {
    let idle = Duration::from_secs(8);
    let stack = Stack::builder()
        .set("VESTIBULE_IDLE_TIMEOUT", "8s")
        .start()
        .await;
    let visitor = stack.signed_in("ada@example.com").await;
    let (started, mut requests) = (Instant::now(), 0);
    while started.elapsed() < idle * 3 / 2 {
        assert_eq!(status(&visitor).await, 200);
        requests += 1;
        tokio::time::sleep(Duration::from_millis(20)).await;
    }
    assert!((1..requests).contains(&stack.database.calls("touch_sessions")));

    tokio::time::sleep(idle + Duration::from_millis(200)).await;
    assert_eq!(status(&visitor).await, 401);
}

#[tokio::test]
async fn neither_activity_nor_a_database_writer_extends_the_lifetime() {
    let stack = Stack::builder()
        .set("VESTIBULE_MAX_LIFETIME", "10s")
        .start()
        .await;
    let started = Instant::now();
    let visitor = stack.signed_in("ada@example.com").await;
    stack
        .database
        .execute("update vestibule.sessions set expires_at = now() + interval '1 day'")
        .await;
    assert_eq!(status(&visitor).await, 200);
    eventually("the session ends", async || status(&visitor).await == 401).await;
    assert!(started.elapsed() >= Duration::from_secs(10));
}

#[tokio::test]
async fn the_app_never_gets_an_expired_token_and_the_cookie_never_changes() {
    let stack = Stack::builder()
        .location("auth_request /_vestibule/verify/access-token;")
        .start()
        .await;
    stack.standin.set_token_lifetime(Duration::from_secs(4));
    let visitor = stack.signed_in("ada@example.com").await;
    let cookie = visitor.session_cookie();
    let expiry = async || {
        let asked_at = SystemTime::now();
        let echo = visitor.get("/echo").await.expect(200).echo();
        let claims: serde_json::Value =
            jsonwebtoken::dangerous::insecure_decode_claims(echo.header("x-access-token").unwrap())
                .unwrap();
        let expires_at = UNIX_EPOCH + Duration::from_secs(claims["exp"].as_u64().unwrap());
        assert!(expires_at > asked_at);
        expires_at
    };
    let first = expiry().await;
    eventually("a busy session gets a new token", async || {
        expiry().await > first
    })
    .await;
    // And so does one that was left alone until its token ran out.
    tokio::time::sleep(
        expiry()
            .await
            .duration_since(SystemTime::now())
            .unwrap_or_default(),
    )
    .await;
    expiry().await;
    assert_eq!(visitor.session_cookie(), cookie);
}

#[tokio::test]
async fn a_database_writer_cannot_make_one_user_another() {
    let stack = Stack::start().await;
    let (ada, bob) = (
        stack.signed_in("ada@example.com").await,
        stack.signed_in("bob@example.com").await,
    );
    let rewrite = "update vestibule.sessions bob set sealed = ada.sealed, user_id = ada.user_id
                   from vestibule.sessions ada where bob.email like 'bob%' and ada.email like 'ada%';
                   update vestibule.sessions set email = 'root@example.com'";
    stack.database.execute(rewrite).await;

    assert_eq!(
        ada.get("/echo").await.echo().header("x-user-email"),
        Some("ada@example.com")
    );
    assert_eq!(status(&bob).await, 401);
    assert_eq!(
        stack.database.count("vestibule.sessions").await,
        2,
        "a row that will not open is kept"
    );
}
