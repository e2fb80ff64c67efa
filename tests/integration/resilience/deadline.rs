//! A Postgres that is silent or slow costs a request three seconds at most.

use std::time::{Duration, Instant};

use kit::{PASSWORD, Role, Stack, eventually};
use standin::Endpoint;

use super::*;

const DEADLINE: Duration = Duration::from_secs(3);

/// Asserts that each reply is a 503, and gives the time from now to the last.
async fn time_to_503(mut replies: JoinSet<Reply>) -> Duration {
    let started = Instant::now();
    while let Some(reply) = replies.join_next().await {
        reply.unwrap().expect(503);
    }
    started.elapsed()
}

/// A wait that is too long by design is so on every run, and one on a busy machine is not.
async fn assert_in_time(mut run: impl AsyncFnMut() -> Duration) {
    let mut times = Vec::new();
    for _ in 0..5 {
        match run().await {
            took if took < DEADLINE => return,
            took => times.push(took),
        }
    }
    panic!("the 503 took {times:?}");
}

#[tokio::test]
async fn a_postgres_that_never_answers_costs_three_seconds_at_most() {
    assert_in_time(async || {
        let builder = Stack::builder().set("VESTIBULE_POOL_SIZE", 2);
        let stack = builder.relayed().start().await;
        let (cached, uncached) = (stack.signed_in(ADA).await, stack.signed_in(BOB).await);
        assert_everywhere(&stack, &cached, 200).await;
        let newcomer = stack.visitor();

        stack.relay(0).black_hole();

        // Before the instance knows, and after. There are more requests than connections.
        let mut longest = Duration::ZERO;
        for _ in 0..2 {
            let took = time_to_503(at_once([
                uncached.get("/echo"),
                uncached.get("/auth/session"),
                newcomer.try_login(BOB, PASSWORD),
                newcomer.try_login(BOB, "wrong"),
                newcomer.try_login(ADA, PASSWORD),
            ]))
            .await;
            longest = longest.max(took);
            until_unhealthy(stack.vestibule(), "notifications").await;
            assert_everywhere(&stack, &cached, 200).await;
        }
        assert_eq!(stack.standin.count(Endpoint::Password), 2);

        stack.relay(0).restore();
        assert_recovers(&uncached, stack.vestibule()).await;
        stack.vestibule().ready().await;
        longest
    })
    .await;
}

#[tokio::test]
async fn the_deadline_holds_when_postgres_falls_silent_during_a_refresh() {
    assert_in_time(async || {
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

        let took = time_to_503(waiting).await;
        stack.relay(0).restore();
        assert_recovers(&ada, stack.vestibule()).await;
        took
    })
    .await;
}

#[tokio::test]
async fn the_deadline_holds_for_a_browser_with_several_session_cookies() {
    assert_in_time(async || {
        let stack = Stack::builder().relayed().start().await;
        let cached = stack.signed_in(ADA).await;
        let uncached = another_device(&stack, ADA).await;
        assert_everywhere(&stack, &cached, 200).await;
        stack.relay(0).hold_notifications();
        until_unhealthy(stack.vestibule(), "notifications").await;
        let cookies = [&cached, &uncached].map(|visitor| visitor.session_cookie().unwrap());

        stack.relay(0).black_hole();

        let with_both = verify(&cached, stack.vestibule()).header("cookie", cookies.join("; "));
        time_to_503(at_once([with_both])).await
    })
    .await;
}

#[tokio::test]
async fn a_login_and_a_logout_wait_once_for_a_postgres_that_falls_silent() {
    let builder = Stack::builder().set("VESTIBULE_LOG_LEVEL", "trace");
    let stack = builder.relayed().start().await;
    let ada = stack.signed_in(ADA).await;
    let mut requests = JoinSet::new();
    let mut gates = Vec::new();
    for password in [PASSWORD, "wrong"] {
        let gate = stack.standin.hold_after(Endpoint::Password);
        requests.spawn(stack.visitor().try_login(ADA, password).into_future());
        gate.arrived().await;
        gates.push(gate);
    }

    stack.relay(0).black_hole();
    drop(gates);
    let as_script = ada.post("/auth/logout").json(&serde_json::json!({}));
    requests.spawn(as_script.into_future());

    for reply in requests.join_all().await {
        reply.expect(503);
    }
    assert_eq!(stack.vestibule().waits_for_postgres().await, [1; 3]);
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
async fn requests_that_run_out_of_time_in_the_queue_cost_no_connection() {
    let builder = Stack::builder().set("VESTIBULE_POOL_SIZE", 2);
    let stack = builder.start().await;
    let mut devices = vec![stack.signed_in(ADA).await];
    for _ in 1..4 {
        devices.push(another_device(&stack, ADA).await);
    }
    // One read fits into a request's time, and the one that has queued behind it does not.
    let slow_reads = before_read_returns("perform pg_sleep(1.1)");
    stack.database.execute(&slow_reads).await;
    let pooled = "select pid::text from pg_stat_activity where datname = current_database()
                  and usename like '%service' and query not like 'listen%' order by pid";

    eventually("a queue leaves the connections open", async || {
        stack.database.execute("notify vestibule, '*'").await;
        let before = texts(&stack, pooled).await;
        let requests = at_once(devices.iter().map(|it| verify(it, stack.vestibule())));
        let replies = requests.join_all().await;
        for device in &devices {
            assert_recovers(device, stack.vestibule()).await;
        }
        let count = |status| replies.iter().filter(|it| it.status == status).count();
        (count(200), count(503)) == (2, 2) && texts(&stack, pooled).await == before
    })
    .await;
}
