//! While Postgres or Supabase is away, the answer is 200 or 503, and nobody is logged out.

use std::time::{Duration, Instant};

use kit::{PASSWORD, Postgres, Role, Stack};
use standin::{Endpoint, Fault};

use super::*;

/// The longest that a request waits for a Postgres that is away.
const DEADLINE: Duration = Duration::from_secs(3);

/// Asserts that each reply is a 503 that came within the deadline from now.
async fn assert_unavailable_in_time(mut replies: JoinSet<Reply>) {
    let started = Instant::now();
    while let Some(reply) = replies.join_next().await {
        reply.unwrap().expect(503);
    }
    let took = started.elapsed();
    assert!(took < DEADLINE, "the 503 took {took:?}");
}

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
async fn a_postgres_that_never_answers_costs_three_seconds_at_most() {
    let builder = Stack::builder().set("VESTIBULE_POOL_SIZE", 2);
    let stack = builder.relayed().start().await;
    let (cached, uncached) = (stack.signed_in(ADA).await, stack.signed_in(BOB).await);
    assert_everywhere(&stack, &cached, 200).await;
    let newcomer = stack.visitor();

    stack.relay(0).black_hole();

    // Before the instance knows, and after. There are more requests than connections.
    for _ in 0..2 {
        assert_unavailable_in_time(at_once([
            uncached.get("/echo"),
            uncached.get("/auth/session"),
            newcomer.try_login(BOB, PASSWORD),
            newcomer.try_login(BOB, "wrong"),
            newcomer.try_login(ADA, PASSWORD),
        ]))
        .await;
        until_unhealthy(stack.vestibule(), "notifications").await;
        assert_everywhere(&stack, &cached, 200).await;
    }
    assert_eq!(stack.standin.count(Endpoint::Password), 2);

    stack.relay(0).restore();
    assert_recovers(&uncached, stack.vestibule()).await;
    stack.vestibule().ready().await;
}

#[tokio::test]
async fn the_deadline_holds_when_postgres_falls_silent_during_a_refresh() {
    let mut stack = Stack::builder().relayed().start().await;
    let function = "create function public.role_of(uuid) returns text
                    language sql as $$ select 'editor' $$";
    stack.database.execute(function).await;
    stack.instances[0]
        .restart_with(|settings| settings.set("VESTIBULE_ROLE_FUNCTION", "public.role_of"))
        .await;
    let ada = stack.signed_in(ADA).await;
    demand_refresh(&stack, ADA).await;
    let gate = stack.standin.hold_after(Endpoint::Refresh);
    let waiting = at_once([verify(&ada, stack.vestibule())]);
    gate.arrived().await;

    stack.relay(0).black_hole();
    gate.release();

    assert_unavailable_in_time(waiting).await;
    stack.relay(0).restore();
    assert_recovers(&ada, stack.vestibule()).await;
}

#[tokio::test]
async fn the_deadline_holds_for_a_browser_with_several_session_cookies() {
    let stack = Stack::builder().relayed().start().await;
    let cached = stack.signed_in(ADA).await;
    let uncached = another_device(&stack, ADA).await;
    assert_everywhere(&stack, &cached, 200).await;
    stack.relay(0).hold_notifications();
    until_unhealthy(stack.vestibule(), "notifications").await;
    let cookies = [&cached, &uncached].map(|visitor| visitor.session_cookie().unwrap());

    stack.relay(0).black_hole();

    let with_both = verify(&cached, stack.vestibule()).header("cookie", cookies.join("; "));
    assert_unavailable_in_time(at_once([with_both])).await;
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
    assert_unavailable_in_time(at_once([as_script])).await;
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
async fn a_postgres_that_takes_longer_to_connect_to_than_a_request_waits_is_still_reached() {
    let mut stack = Stack::start().await;
    let ada = stack.signed_in(ADA).await;
    let slow = stack.database.url(Role::Service) + "?options=-c%20post_auth_delay%3D3";

    stack.instances[0]
        .restart_with(|settings| settings.set("DATABASE_URL", slow))
        .await;

    assert_recovers(&ada, stack.vestibule()).await;
}

#[tokio::test]
async fn the_deadline_holds_when_postgres_falls_silent_during_a_login() {
    let stack = Stack::builder().relayed().start().await;
    stack.add_user(ADA);
    let mut logins = JoinSet::new();
    let mut gates = Vec::new();
    for password in [PASSWORD, "wrong"] {
        let gate = stack.standin.hold_after(Endpoint::Password);
        logins.spawn(stack.visitor().try_login(ADA, password).into_future());
        gate.arrived().await;
        gates.push(gate);
    }

    stack.relay(0).black_hole();
    drop(gates);

    assert_unavailable_in_time(logins).await;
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
