//! A session idles out only if it was idle on every instance.

use std::time::{Duration, Instant};

use kit::{Role, Stack, eventually};

use super::*;

/// Moves the last stored activity of all sessions back. The idle timeout is 90 minutes.
async fn let_pass(stack: &Stack, minutes: u32) {
    let earlier = format!(
        "update vestibule.sessions set last_seen_at = last_seen_at - interval '{minutes} min',
                                       purge_after = purge_after - interval '{minutes} min'"
    );
    stack.database.execute(&earlier).await;
}

async fn is_stored_as_active(stack: &Stack) -> bool {
    let active = "vestibule.sessions where last_seen_at > now() - interval '5 min'";
    stack.database.count(active).await == 1
}

#[tokio::test]
async fn activity_on_one_instance_counts_on_the_others_and_for_purge() {
    let idle = Duration::from_secs(8);
    let builder = Stack::builder().set("VESTIBULE_IDLE_TIMEOUT", "8s");
    let stack = builder.instances(2).start().await;
    let (active, absent) = (stack.signed_in(ADA).await, stack.signed_in(BOB).await);
    assert_everywhere(&stack, &active, 200).await;
    assert_everywhere(&stack, &absent, 200).await;

    let keep_active = async {
        loop {
            assert_eq!(status(&active, &stack.instances[0]).await, 200);
            tokio::time::sleep(Duration::from_millis(250)).await;
        }
    };
    let purge_the_absent = async {
        tokio::time::sleep(idle.mul_f64(1.3)).await;
        assert_everywhere(&stack, &absent, 401).await;
        purge(&stack).await;
    };
    tokio::select! {
        () = keep_active => {}
        () = purge_the_absent => {}
    }

    assert_eq!(status(&active, &stack.instances[1]).await, 200);
    assert_eq!(sessions_of(&stack, BOB).await, 0);
}

#[tokio::test]
async fn a_request_late_in_the_idle_timeout_is_stored_before_it_is_answered() {
    let stack = Stack::builder().instances(2).start().await;
    let ada = stack.signed_in(ADA).await;
    let_pass(&stack, 89).await;
    let no_batches = "revoke execute on function vestibule.touch_sessions from vestibule_service";
    stack.database.execute(no_batches).await;

    assert_eq!(status(&ada, &stack.instances[0]).await, 200);

    assert!(is_stored_as_active(&stack).await);
    let_pass(&stack, 91).await;
    assert_eq!(status(&ada, &stack.instances[1]).await, 401);
    purge(&stack).await;
    assert_eq!(sessions_of(&stack, ADA).await, 1, "purge leaves a margin");
}

#[tokio::test]
async fn activity_that_met_a_locked_row_or_an_outage_is_written_later() {
    let stack = Stack::builder().relayed().start().await;
    let ada = stack.signed_in(ADA).await;
    let_pass(&stack, 10).await;
    let locker = stack.database.connect(Role::Superuser).await;
    let lock = "begin; select from vestibule.sessions for update";
    locker.batch_execute(lock).await.unwrap();

    assert_everywhere(&stack, &ada, 200).await;
    eventually("a write has been repeated", async || {
        stack.database.calls("touch_sessions") >= 2
    })
    .await;
    stack.relay(0).cut();
    until_unhealthy(stack.vestibule(), "postgres").await;
    locker.batch_execute("rollback").await.unwrap();
    stack.relay(0).restore();

    eventually("the activity is stored", async || {
        is_stored_as_active(&stack).await
    })
    .await;
}

#[tokio::test]
async fn no_activity_and_no_outage_carries_a_session_past_its_lifetime() {
    let builder = Stack::builder().set("VESTIBULE_MAX_LIFETIME", "10s");
    let stack = builder.relayed().start().await;
    let ada = stack.signed_in(ADA).await;
    let end = Instant::now() + Duration::from_secs(10);
    assert_everywhere(&stack, &ada, 200).await;

    stack.relay(0).cut();

    assert_refused_by(end, 401, &ada, stack.vestibule()).await;
}
