//! The recheck: what it costs Supabase, and that neither an outage nor a race ends a session.

use kit::{Stack, StackBuilder, eventually};
use standin::{Endpoint, Fault};

use super::*;

const SECOND: Duration = Duration::from_secs(1);

fn every(seconds: u64) -> StackBuilder {
    Stack::builder().set("VESTIBULE_RECHECK", format!("{seconds}s"))
}

/// As if nobody had used the sessions for an hour. It also empties the caches.
async fn lay_idle(stack: &Stack) {
    let backdate = "update vestibule.sessions set rechecked_at = now() - interval '1 hour'";
    stack.database.execute(backdate).await;
    for instance in &stack.instances {
        eventually("the cache is empty", async || {
            stack.database.execute("notify vestibule, '*'").await;
            metric(instance, "cached_sessions").await == 0
        })
        .await;
    }
}

#[tokio::test]
async fn a_session_in_use_costs_one_call_an_interval_across_instances_and_an_idle_one_none() {
    let stack = every(2).instances(3).start().await;
    let began = Instant::now();
    let (ada, _idle) = (stack.signed_in(ADA).await, stack.signed_in(BOB).await);
    let calls = || stack.standin.calls(Endpoint::User);

    eventually("three rechecks", async || {
        assert_everywhere(&stack, &ada, 200).await;
        calls().len() >= 3
    })
    .await;

    assert!(calls().len() as u64 <= began.elapsed().as_secs() / 2);
    for call in calls() {
        let token = call.headers["authorization"].trim_start_matches("Bearer ");
        assert_eq!(standin::claims_of(token)["email"], ADA);
    }
    assert_eq!(stack.standin.count(Endpoint::Refresh), 0);
    // Each instance still has one write to make for the last requests.
    let before = calls().len();
    tokio::time::sleep(9 * SECOND).await;
    assert!(calls().len() <= before + 2);
}

#[tokio::test]
async fn a_session_that_lay_idle_is_rechecked_before_it_passes() {
    let stack = Stack::start().await;
    let (ada, bob) = (stack.signed_in(ADA).await, stack.signed_in(BOB).await);
    stack.standin.ban(stack.standin.find_user(ADA).unwrap().id);
    lay_idle(&stack).await;

    let began = Instant::now();
    let first = status(&ada, stack.vestibule()).await;
    assert!(first == 401 || began.elapsed() >= SECOND, "{first}");
    assert_revoked(&stack, &ada).await;
    for _ in 0..3 {
        assert_everywhere(&stack, &bob, 200).await;
    }
    eventually("each is asked about once", async || {
        stack.standin.count(Endpoint::User) == 2
    })
    .await;
}

#[tokio::test]
async fn an_outage_of_the_recheck_refuses_nobody() {
    let stack = every(1).start().await;
    let ada = stack.signed_in(ADA).await;
    let jwt = stack.standin.access_token(stack.add_user(BOB));
    assert_eq!(jwt_status(&jwt, stack.vestibule()).await, 200);
    for fault in [
        Fault::Html(502),
        Fault::GatewayUnauthorized,
        Fault::Error(429, "over_request_rate_limit"),
        Fault::Error(403, "a_code_of_the_future"),
        Fault::Hang,
    ] {
        stack.standin.clear_faults();
        stack.standin.fail(Endpoint::Any, fault);
        let before = stack.standin.count(Endpoint::User);
        lay_idle(&stack).await;
        eventually("rechecks fail", async || {
            assert_everywhere(&stack, &ada, 200).await;
            assert_eq!(jwt_status(&jwt, stack.vestibule()).await, 200);
            stack.standin.count(Endpoint::User) >= before + 4
        })
        .await;
    }
    assert_eq!(stack.standin.count(Endpoint::Refresh), 0);
}

#[tokio::test]
async fn a_refusal_that_a_refresh_does_not_confirm_ends_nothing() {
    let stack = Stack::start().await;
    let ada = stack.signed_in(ADA).await;
    let refusal = Fault::Error(403, "session_not_found");
    stack.standin.fail_once(Endpoint::User, refusal);
    lay_idle(&stack).await;

    eventually("the session is refreshed", async || {
        assert_everywhere(&stack, &ada, 200).await;
        stack.database.calls("store_refresh") == 1
    })
    .await;
    assert_everywhere(&stack, &ada, 200).await;
}

#[tokio::test]
async fn an_answer_about_tokens_that_were_replaced_meanwhile_counts_for_nothing() {
    let stack = Stack::start().await;
    let ada = stack.signed_in(ADA).await;
    let id = stack.standin.find_user(ADA).unwrap().id;
    stack.standin.ban(id);
    let answer = stack.standin.hold_after(Endpoint::User);
    lay_idle(&stack).await;
    assert_everywhere(&stack, &ada, 200).await;
    answer.arrived().await;

    stack.standin.edit_user(id, |user| user.banned = false);
    demand_refresh(&stack, ADA).await;
    eventually("the session is refreshed", async || {
        assert_everywhere(&stack, &ada, 200).await;
        stack.database.calls("store_refresh") == 1
    })
    .await;
    answer.release();

    eventually("the recheck is over", async || {
        let metrics = stack.vestibule().visitor().get("/metrics").await.text();
        let counted =
            |line: &str| line.starts_with("vestibule_rechecks_total") && line.ends_with(" 1");
        metrics.lines().any(counted)
    })
    .await;
    assert_everywhere(&stack, &ada, 200).await;
    assert_eq!(stack.standin.count(Endpoint::Refresh), 1);
}
