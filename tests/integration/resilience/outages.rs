//! While Postgres or Supabase is unavailable, the answer is 200 or 503, and nobody is logged out.

use std::time::{Duration, Instant};

use kit::{PASSWORD, Postgres, Stack};
use standin::{Endpoint, Fault};

use super::*;

#[tokio::test]
async fn cached_sessions_pass_for_the_grace_and_not_longer() {
    let grace = Duration::from_secs(10);
    let builder = Stack::builder().set("VESTIBULE_OUTAGE_GRACE", "10s");
    let stack = builder.relayed().start().await;
    let (cached, uncached) = (stack.signed_in(ADA).await, stack.signed_in(BOB).await);
    assert_everywhere(&stack, &cached, 200).await;

    stack.relay(0).cut();
    until_unhealthy(stack.vestibule(), "postgres").await;
    let deadline = Instant::now() + grace;

    cached.get("/echo").await.expect(200);
    uncached.navigate("/").await.expect(503);
    uncached.get("/auth/session").await.expect(503);
    verify(&uncached, stack.vestibule()).await.expect(503);
    stack.visitor().get("/echo").await.expect(401);
    assert_refused_by(deadline, 503, &cached, stack.vestibule()).await;

    stack.relay(0).restore();
    assert_recovers(&cached, stack.vestibule()).await;
    assert_recovers(&uncached, stack.vestibule()).await;
}

#[tokio::test]
async fn a_grace_of_zero_lets_nobody_in_once_postgres_is_missed() {
    let builder = Stack::builder().set("VESTIBULE_OUTAGE_GRACE", "0");
    let stack = builder.relayed().start().await;
    let ada = stack.signed_in(ADA).await;

    for break_link in [kit::Relay::cut, kit::Relay::black_hole] {
        assert_everywhere(&stack, &ada, 200).await;
        break_link(stack.relay(0));
        assert_refused_by(Instant::now() + RECHECK, 503, &ada, stack.vestibule()).await;
        stack.relay(0).restore();
        assert_recovers(&ada, stack.vestibule()).await;
        stack.vestibule().ready().await;
    }
}

#[tokio::test]
async fn a_logout_that_was_not_stored_says_so_and_can_be_repeated() {
    let stack = Stack::builder().relayed().start().await;
    let ada = stack.signed_in(ADA).await;
    let kept_cookie = ada.copy();

    stack.relay(0).cut();
    ada.submit("/auth/logout", &[]).await.expect(503);
    stack.relay(0).black_hole();
    let as_script = ada.post("/auth/logout").json(&serde_json::json!({}));
    as_script.await.expect(503);
    stack.relay(0).cut();

    assert_eq!(ada.session_cookie(), kept_cookie.session_cookie());
    assert_eq!(stack.standin.count(Endpoint::Logout), 0);
    stack.relay(0).restore();
    assert_recovers(&ada, stack.vestibule()).await;
    ada.logout().await;
    assert_everywhere(&stack, &kept_cookie, 401).await;
}

#[tokio::test]
async fn a_restart_of_postgres_logs_nobody_out_and_needs_no_restart_of_ours() {
    let postgres = Postgres::own(&[]).await;
    let stack = Stack::builder().postgres(postgres.clone()).start().await;
    let (cached, uncached) = (stack.signed_in(ADA).await, stack.signed_in(BOB).await);
    assert_everywhere(&stack, &cached, 200).await;

    postgres.stop().await;
    assert_everywhere(&stack, &cached, 200).await;
    assert_everywhere(&stack, &uncached, 503).await;
    postgres.start().await;

    assert_recovers(&uncached, stack.vestibule()).await;
    stack.vestibule().ready().await;
    assert_everywhere(&stack, &cached, 200).await;
    delete_sessions_of(&stack, ADA).await;
    assert_revoked(&stack, &cached).await;
}

#[tokio::test]
async fn an_outage_of_supabase_stops_logins_only_and_counts_as_no_guess() {
    let stack = Stack::start().await;
    let ada = stack.signed_in(ADA).await;

    stack.standin.fail(Endpoint::Any, Fault::Html(503));
    ada.get("/echo").await.expect(200);
    for _ in 0..6 {
        stack.visitor().try_login(ADA, PASSWORD).await.expect(503);
    }

    stack.standin.clear_faults();
    another_device(&stack, ADA).await;
}
