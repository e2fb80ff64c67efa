//! A revoked JWT is refused within the bounds of a session, at no cost to one that is cached.

use kit::{Stack, eventually};
use standin::{Endpoint, Fault};

use super::*;

async fn cached_jwt(stack: &Stack, email: &str) -> String {
    let jwt = stack.standin.access_token(stack.add_user(email));
    assert_eq!(jwt_status(&jwt, stack.vestibule()).await, 200);
    jwt
}

async fn revoke(stack: &Stack, email: &str) {
    let id = stack.standin.find_user(email).unwrap().id;
    let revoke = format!("select vestibule.revoke_user('{id}', null)");
    stack.database.execute(&revoke).await;
}

/// Waits for the answer `refusal`. Until then requests pass, but none sent after `bound`.
async fn assert_refused_within(bound: Duration, refusal: u16, jwt: &str, stack: &Stack) {
    let deadline = Instant::now() + bound;
    eventually("the JWT is refused", async || {
        let in_time = Instant::now() < deadline;
        let status = jwt_status(jwt, stack.vestibule()).await;
        assert!(status == refusal || (status == 200 && in_time), "{status}");
        status == refusal
    })
    .await;
}

#[tokio::test]
async fn a_cached_jwt_costs_nothing_and_a_flood_of_a_refused_one_costs_one_call() {
    let stack = Stack::start().await;
    let good = cached_jwt(&stack, ADA).await;
    let [banned, revoked] = ["eve@example.com", BOB].map(|email| stack.add_user(email));
    let refused = [banned, revoked].map(|id| stack.standin.access_token(id));
    stack.standin.ban(banned);
    let queries = || stack.database.calls("is_jwt_revoked");

    // A machine so busy that the heartbeats stall rightly causes a query: try again.
    eventually("a cached JWT costs no query", async || {
        let (before, began) = (queries(), Instant::now());
        // Longer than an answer is trusted without a heartbeat.
        while began.elapsed() < RECHECK {
            assert_eq!(jwt_status(&good, stack.vestibule()).await, 200);
            tokio::time::sleep(Duration::from_millis(50)).await;
        }
        queries() == before
    })
    .await;

    let before = queries();
    revoke(&stack, BOB).await;
    let began = Instant::now();
    for jwt in refused.iter().cycle().take(6) {
        let flood = (0..50).map(|_| jwt_status(jwt, stack.vestibule()));
        assert_eq!(futures_util::future::join_all(flood).await, [401; 50]);
    }
    assert_eq!(stack.standin.count(Endpoint::User), 3);
    assert!((queries() - before) as u64 <= 3 + began.elapsed().as_secs() / 4);
}

#[tokio::test]
async fn without_notifications_a_revocation_takes_five_seconds_at_most() {
    let stack = Stack::builder().relayed().start().await;
    let (ada, bob) = (cached_jwt(&stack, ADA).await, cached_jwt(&stack, BOB).await);

    stack.relay(0).hold_notifications();
    revoke(&stack, ADA).await;

    assert_refused_within(RECHECK, 401, &ada, &stack).await;
    assert_eq!(jwt_status(&bob, stack.vestibule()).await, 200);
}

#[tokio::test]
async fn without_postgres_a_cached_jwt_passes_for_the_grace_and_a_missed_revocation_then_takes_effect()
 {
    const GRACE: Duration = Duration::from_secs(12);
    let builder = Stack::builder().set("VESTIBULE_OUTAGE_GRACE", "12s");
    let stack = builder.relayed().start().await;
    let (ada, bob) = (cached_jwt(&stack, ADA).await, cached_jwt(&stack, BOB).await);
    let unseen = stack.standin.access_token(stack.add_user("cy@example.com"));

    stack.relay(0).cut();
    until_unhealthy(stack.vestibule(), "postgres").await;
    revoke(&stack, ADA).await;
    assert_eq!(jwt_status(&bob, stack.vestibule()).await, 200);
    assert_eq!(jwt_status(&unseen, stack.vestibule()).await, 503);
    assert_refused_within(GRACE, 503, &ada, &stack).await;

    stack.relay(0).restore();
    stack.vestibule().ready().await;
    assert_eq!(jwt_status(&ada, stack.vestibule()).await, 401);
    assert_eq!(jwt_status(&bob, stack.vestibule()).await, 200);
}

#[tokio::test]
async fn a_new_jwt_waits_for_supabase_without_a_call_for_each_request() {
    let stack = Stack::start().await;
    let jwt = stack.standin.access_token(stack.add_user(ADA));
    stack.standin.fail(Endpoint::User, Fault::Html(502));

    let began = Instant::now();
    for _ in 0..30 {
        assert_eq!(jwt_status(&jwt, stack.vestibule()).await, 503);
    }
    assert!(stack.standin.count(Endpoint::User) as u64 <= 1 + began.elapsed().as_secs());

    stack.standin.clear_faults();
    eventually("it passes", async || {
        jwt_status(&jwt, stack.vestibule()).await == 200
    })
    .await;
}

#[tokio::test]
async fn truncating_the_sessions_ends_every_jwt() {
    let stack = Stack::start().await;
    let jwt = cached_jwt(&stack, ADA).await;
    stack.database.execute("truncate vestibule.sessions").await;
    assert_refused_within(RECHECK, 401, &jwt, &stack).await;
}

#[tokio::test]
async fn purge_keeps_a_revocation_for_as_long_as_a_jwt_could_pass_without_it() {
    let stack = Stack::start().await;
    for email in [ADA, BOB] {
        stack.signed_in(email).await;
        revoke(&stack, email).await;
    }
    let age = "
        update vestibule.jwt_cutoffs set logged_in_by = logged_in_by - interval '10 years';
        update vestibule.revoked_supabase_sessions set revoked_at = now() - interval '7 days';
        update vestibule.revoked_supabase_sessions set revoked_at = now() - interval '9 days'
        where id = (select id from vestibule.revoked_supabase_sessions limit 1)";
    stack.database.execute(age).await;

    purge(&stack).await;

    assert_eq!(
        stack
            .database
            .count("vestibule.revoked_supabase_sessions")
            .await,
        1
    );
    assert_eq!(stack.database.count("vestibule.jwt_cutoffs").await, 2);
}
