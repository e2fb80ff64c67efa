//! A session that has ended is refused on every instance, and no race brings it back.

use std::time::{Duration, Instant};

use kit::{Role, Stack, eventually, eventually_some};
use standin::{Endpoint, Fault};

use super::*;

async fn cached_everywhere(stack: &Stack, email: &str) -> Visitor {
    let visitor = stack.signed_in(email).await;
    assert_everywhere(stack, &visitor, 200).await;
    visitor
}

#[tokio::test]
async fn every_way_of_ending_a_session_reaches_every_instance() {
    let stack = Stack::builder().instances(2).start().await;
    let bystander = cached_everywhere(&stack, BOB).await;

    let ada = cached_everywhere(&stack, ADA).await;
    ada.copy().logout().await;
    assert_revoked(&stack, &ada).await;

    let one = cached_everywhere(&stack, "one@example.com").await;
    delete_sessions_of(&stack, "one@example.com").await;
    assert_revoked(&stack, &one).await;

    let one_of_many = cached_everywhere(&stack, "many@example.com").await;
    let more_than_are_announced_singly = "
        insert into vestibule.sessions (key, user_id, email, sealed, idle_timeout, purge_after, expires_at)
        select sha256(int4send(n)), user_id, email, sealed, idle_timeout, purge_after, expires_at
        from vestibule.sessions, generate_series(1, 2000) n where email = 'many@example.com'";
    stack.database.execute(more_than_are_announced_singly).await;
    delete_sessions_of(&stack, "many@example.com").await;
    assert_revoked(&stack, &one_of_many).await;

    assert_everywhere(&stack, &bystander, 200).await;
    stack.database.execute("truncate vestibule.sessions").await;
    assert_revoked(&stack, &bystander).await;
}

#[tokio::test]
async fn a_listener_that_hangs_delays_a_revocation_by_five_seconds_at_most() {
    let stack = Stack::builder().relayed().start().await;
    let ada = cached_everywhere(&stack, ADA).await;
    let bob = cached_everywhere(&stack, BOB).await;

    stack.relay(0).hold_notifications();
    delete_sessions_of(&stack, ADA).await;

    assert_revoked(&stack, &ada).await;
    until_unhealthy(stack.vestibule(), "notifications").await;
    assert_everywhere(&stack, &bob, 200).await;
    bob.copy().logout().await;
    assert_everywhere(&stack, &bob, 401).await;
    stack.relay(0).restore();
    stack.vestibule().ready().await;
}

#[tokio::test]
async fn swallowed_notifications_are_detected_and_sessions_rechecked_instead() {
    let stack = Stack::start().await;
    // As behind a transaction pooler: LISTEN succeeds, and nothing ever arrives.
    let swallow = "
        create or replace function vestibule.announce(p_keys bytea[]) returns void
            language sql as '';
        create or replace function vestibule.heartbeat(p_listener text, p_beat text) returns void
            language sql as ''";
    stack.database.execute(swallow).await;
    stack.vestibule().logged("transaction pooler").await;
    assert!(!is_healthy(stack.vestibule(), "notifications").await);
    let ada = cached_everywhere(&stack, ADA).await;
    let bob = cached_everywhere(&stack, BOB).await;

    delete_sessions_of(&stack, ADA).await;

    assert_revoked(&stack, &ada).await;
    assert_everywhere(&stack, &bob, 200).await;
}

#[tokio::test]
async fn a_revocation_that_was_missed_does_not_survive_the_listeners_return() {
    let stack = Stack::builder().relayed().start().await;
    let ada = cached_everywhere(&stack, ADA).await;
    stack.relay(0).cut();
    until_unhealthy(stack.vestibule(), "postgres").await;
    delete_sessions_of(&stack, ADA).await;
    assert_everywhere(&stack, &ada, 200).await;

    // The listener is back before the instance has learnt that Postgres is: its heartbeats arrive,
    // sent from here, while its own calls still fail.
    let failing = "revoke execute on function vestibule.heartbeat from vestibule_service";
    stack.database.execute(failing).await;
    stack.relay(0).restore();
    let beat = r"
        select pg_notify(substring(query from 'vestibule_\d+'), (date_part('epoch', now()) * 1000)::int8::text)
        from pg_stat_activity where datname = current_database() and query like 'listen %'";
    eventually("the listener is back", async || {
        stack.database.execute(beat).await;
        is_healthy(stack.vestibule(), "notifications").await
    })
    .await;

    assert_everywhere(&stack, &ada, 401).await;
}

#[tokio::test]
async fn an_end_that_nothing_announced_is_noticed_when_activity_is_written() {
    let builder = Stack::builder().set("VESTIBULE_IDLE_TIMEOUT", "20s");
    let stack = builder.start().await;
    let ada = cached_everywhere(&stack, ADA).await;
    let bob = cached_everywhere(&stack, BOB).await;

    let without_triggers = "
        set session_replication_role = replica;
        delete from vestibule.sessions where email like 'ada%';
        update vestibule.sessions set expires_at = now()";
    stack.database.execute(without_triggers).await;

    let deadline = Instant::now() + Duration::from_secs(20);
    for visitor in [&ada, &bob] {
        assert_refused_by(deadline, 401, visitor, stack.vestibule()).await;
    }
}

#[tokio::test]
async fn a_cache_fill_that_overlaps_a_logout_loses() {
    let stack = Stack::builder().instances(2).start().await;
    let [here, elsewhere] = [0, 1].map(|number| &stack.instances[number]);
    let wait = "perform pg_advisory_xact_lock_shared(1)
                from vestibule.sessions where key = p_key and email like 'slow%'";
    stack.database.execute(&before_read_returns(wait)).await;
    let gate = stack.database.connect(Role::Superuser).await;
    let waiting = "select from pg_stat_activity
                   where datname = current_database() and wait_event = 'advisory'";

    // A read that is held for too long is given up, and then there was no race: try again.
    let slow = eventually_some("a fill lands after the logout", async || {
        let name = kit::random_hex();
        let slow = stack.signed_in(&format!("slow{name}@example.com")).await;
        let marker = cached_everywhere(&stack, &format!("{name}@example.com")).await;
        gate.batch_execute("select pg_advisory_lock(1)")
            .await
            .unwrap();
        let fill = tokio::spawn(verify(&slow, here).into_future());
        eventually("the fill has seen the row", async || {
            fill.is_finished() || !gate.query(waiting, &[]).await.unwrap().is_empty()
        })
        .await;

        for visitor in [&slow, &marker] {
            visitor.copy().at(&elsewhere.url("")).logout().await;
        }
        // Notifications keep their order, so the first has arrived too.
        assert_revoked(&stack, &marker).await;
        assert_eq!(status(&slow, here).await, 401);
        gate.batch_execute("select pg_advisory_unlock(1)")
            .await
            .unwrap();
        (fill.await.unwrap().status == 200).then_some(slow)
    })
    .await;

    assert_everywhere(&stack, &slow, 401).await;
}

#[tokio::test]
async fn a_refresh_that_overlaps_a_logout_brings_nothing_back() {
    let stack = Stack::builder().instances(2).start().await;
    let ada = stack.signed_in(ADA).await;
    demand_refresh(&stack, ADA).await;
    let gate = stack.standin.hold_after(Endpoint::Refresh);
    let waiting = tokio::spawn(verify(&ada, &stack.instances[0]).into_future());
    gate.arrived().await;

    ada.copy().at(&stack.instances[1].url("")).logout().await;
    gate.release();

    waiting.await.unwrap().expect(401);
    assert_everywhere(&stack, &ada, 401).await;
    assert_eq!(sessions_of(&stack, ADA).await, 0);
}

#[tokio::test]
async fn a_logout_spares_other_devices_and_does_not_wait_for_supabase() {
    let stack = Stack::start().await;
    let laptop = stack.signed_in(ADA).await;
    let phone = another_device(&stack, ADA).await;
    let id = stack.standin.find_user(ADA).unwrap().id;

    let gate = stack.standin.hold_before(Endpoint::Logout);
    let logout = tokio::spawn(laptop.copy().submit("/auth/logout", &[]).into_future());
    gate.arrived().await;
    logout.await.unwrap().expect(303);
    // A logout that waited for the call would have been answered only once that had timed out.
    let log = stack.vestibule().whole_log().await;
    assert!(!log.contains("but not at Supabase"), "{log}");
    assert_everywhere(&stack, &laptop, 401).await;
    gate.release();
    eventually("Supabase ends one session", async || {
        stack.standin.session_count(id) == 1
    })
    .await;
    demand_refresh(&stack, ADA).await;
    assert_everywhere(&stack, &phone, 200).await;

    stack.standin.fail(Endpoint::Any, Fault::Hang);
    phone.copy().logout().await;
    assert_everywhere(&stack, &phone, 401).await;
}
