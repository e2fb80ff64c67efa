//! Limits on guesses and on new sessions, which all instances share.

use kit::{Database, PASSWORD, Postgres, Role, Stack, eventually};
use standin::{Endpoint, Gate};

use super::*;

const STRANGER: &str = "203.0.113.66";
const SCHOOL: &str = "192.0.2.1";
const HOME: &str = "198.51.100.7";

/// The limit on failures has a period that no slow run can outlast.
fn builder() -> kit::StackBuilder {
    Stack::builder().set("VESTIBULE_LIMIT_FAILURES", "5/15m")
}

/// Ages every counted attempt.
async fn let_pass(stack: &Stack, time: &str) {
    let earlier = format!(
        "update vestibule.limits set attempts = array(select a - interval '{time}' from unnest(attempts) a)"
    );
    stack.database.execute(&earlier).await;
}

/// Waits until all these logins are being checked or wait to be. None may be answered before.
async fn until_in_line(stack: &Stack, logins: &mut JoinSet<Reply>) {
    let in_line = "(select distinct id from vestibule.guesses) ids";
    eventually("all guesses are in line", async || {
        let answered = logins.try_join_next();
        assert!(answered.is_none(), "{answered:?}");
        stack.database.count(in_line).await == i64::try_from(logins.len()).unwrap()
    })
    .await;
}

/// Three pupils' right passwords, which Supabase holds, fill the limit of their school.
async fn fill_the_schools_limit(stack: &Stack) -> ([Gate; 3], JoinSet<Reply>) {
    let gates = [(); 3].map(|()| stack.standin.hold_before(Endpoint::Password));
    let logins = at_once((0..3).map(|number| pupil(stack, stack.vestibule(), number)));
    for gate in &gates {
        gate.arrived().await;
    }
    (gates, logins)
}

fn school() -> kit::StackBuilder {
    Stack::builder().set("VESTIBULE_LIMIT_ADDRESS_FAILURES", "3/15m")
}

fn pupil(stack: &Stack, instance: &Vestibule, number: usize) -> Request {
    let email = format!("pupil{number}@example.com");
    if stack.standin.find_user(&email).is_none() {
        stack.add_user(&email);
    }
    login_from(SCHOOL, instance, &email, PASSWORD)
}

async fn lockouts(stack: &Stack) -> i64 {
    let rows = "vestibule.audit where event = 'lockout'";
    stack.database.count(rows).await
}

#[tokio::test]
async fn right_passwords_beyond_the_limit_wait_for_those_under_way() {
    let stack = school().instances(2).start().await;
    let (gates, mut logins) = fill_the_schools_limit(&stack).await;

    for number in 3..9 {
        logins.spawn(pupil(&stack, &stack.instances[number % 2], number).into_future());
    }
    until_in_line(&stack, &mut logins).await;
    assert_eq!(stack.standin.count(Endpoint::Password), 3);
    drop(gates);

    for reply in logins.join_all().await {
        reply.expect(303);
    }
    assert_eq!(lockouts(&stack).await, 0);
}

#[tokio::test]
async fn logins_under_way_while_postgres_restarts_lock_nobody_out() {
    let postgres = Postgres::own(&[]).await;
    let stack = school().postgres(postgres.clone()).start().await;
    let (gates, logins) = fill_the_schools_limit(&stack).await;

    postgres.stop().await;
    drop(gates);
    for reply in logins.join_all().await {
        reply.expect(503);
    }
    postgres.start().await;

    eventually("a pupil gets in", async || {
        let status = pupil(&stack, stack.vestibule(), 0).await.status;
        assert!(matches!(status, 303 | 503), "got {status}");
        status == 303
    })
    .await;
    assert_eq!(lockouts(&stack).await, 0);
}

#[tokio::test]
async fn the_logins_of_a_killed_instance_hold_others_up_for_a_minute_at_most() {
    let stack = school().instances(2).start().await;
    let (_gates, mut lost) = fill_the_schools_limit(&stack).await;
    lost.shutdown().await;
    stack.vestibule().kill().await;

    let a_minute_later =
        "update vestibule.guesses set lease_ends_at = lease_ends_at - interval '1 min'";
    stack.database.execute(a_minute_later).await;

    pupil(&stack, &stack.instances[1], 0).await.expect(303);
    assert_eq!(lockouts(&stack).await, 0);
}

#[tokio::test]
async fn five_wrong_guesses_a_minute_stop_an_address_everywhere_but_not_the_owner() {
    let stack = Stack::builder().instances(2).start().await;
    stack.add_user(ADA);
    let guess =
        |number: usize, password| login_from(STRANGER, &stack.instances[number % 2], ADA, password);

    for number in 0..5 {
        guess(number, "wrong").await.expect(401);
    }

    assert!((1..=60).contains(&retry_after(guess(0, "wrong").await)));
    guess(1, PASSWORD).await.expect(429);
    assert_eq!(stack.standin.count(Endpoint::Password), 5);
    let owner = login_from(HOME, stack.vestibule(), ADA, PASSWORD);
    owner.await.expect(303);
    guess(0, "wrong").await.expect(429);
    let_pass(&stack, "1 min").await;
    guess(0, PASSWORD).await.expect(303);
}

#[tokio::test]
async fn a_stranger_who_guesses_at_full_speed_never_reaches_the_accounts_ceiling() {
    let builder = Stack::builder().set("VESTIBULE_LIMIT_ADDRESS_FAILURES", "1000/5m");
    let stack = builder.start().await;
    stack.add_user(ADA);
    let guess = || login_from(STRANGER, stack.vestibule(), ADA, "wrong");

    for _minute in 0..22 {
        let_pass(&stack, "1 min").await;
        for _ in 0..5 {
            guess().await.expect(401);
        }
    }

    guess().await.expect(429);
    let owner = login_from(HOME, stack.vestibule(), ADA, PASSWORD);
    owner.await.expect(303);
}

#[tokio::test]
async fn parallel_guesses_cannot_overshoot() {
    let stack = builder().instances(2).start().await;
    stack.add_user(ADA);
    // No guess is judged before all are in line.
    let hold = || stack.standin.hold_before(Endpoint::Password);
    let gates: Vec<_> = (0..20).map(|_| hold()).collect();

    let instances = stack.instances.iter().cycle().take(20);
    let mut guesses =
        at_once(instances.map(|instance| login_from(STRANGER, instance, ADA, "wrong")));
    until_in_line(&stack, &mut guesses).await;
    drop(gates);

    let replies = guesses.join_all().await;
    let count = |status| {
        replies
            .iter()
            .filter(|reply| reply.status == status)
            .count()
    };
    assert_eq!((count(401), count(429)), (5, 15));
    assert_eq!(stack.standin.count(Endpoint::Password), 5);
}

/// The previous release counts its guesses in this way, and so does a dead link.
#[tokio::test]
async fn an_attempt_that_is_counted_at_once_leaves_the_guesses_under_way_their_room() {
    let database = Database::migrated().await;
    let service = database.connect(Role::Service).await;
    let limit = "array['bucket'::bytea], '{1}', '{900}', 'password', null, null, null";
    let id = "'00000000-0000-0000-0000-000000000001'";
    let is_counted = async || -> bool {
        let spend = format!("select stamp is not null from vestibule.spend_attempt({limit})");
        service.query_one(&spend, &[]).await.unwrap().get(0)
    };

    let begin = format!("select vestibule.begin_guess({id}, 900, null, 0, {limit})");
    service.batch_execute(&begin).await.unwrap();
    assert!(!is_counted().await);
    assert_eq!(database.count("vestibule.audit").await, 0);

    let proves_right = format!("select vestibule.settle_guess({id}, false)");
    service.batch_execute(&proves_right).await.unwrap();
    assert!(is_counted().await);
}

#[tokio::test]
async fn a_wrong_guess_counts_though_its_client_has_hung_up() {
    let builder = Stack::builder().set("VESTIBULE_LIMIT_FAILURES", "1/15m");
    let stack = builder.start().await;
    let guess = || login_from(STRANGER, stack.vestibule(), ADA, "wrong");
    let gate = stack.standin.hold_after(Endpoint::Password);

    let mut impatient = at_once([guess()]);
    gate.arrived().await;
    impatient.shutdown().await;
    drop(gate);

    guess().await.expect(429);
    assert_eq!(stack.standin.count(Endpoint::Password), 1);
}

#[tokio::test]
async fn a_guess_that_could_not_be_counted_is_not_called_wrong_and_is_counted_later() {
    let builder = Stack::builder().set("VESTIBULE_LIMIT_FAILURES", "1/15m");
    let stack = builder.start().await;
    let guess = || login_from(STRANGER, stack.vestibule(), ADA, "wrong");
    let rename = |from, to| format!("alter function vestibule.{from} rename to {to}");

    let database = &stack.database;
    database.execute(&rename("settle_guess", "away")).await;
    guess().await.expect(503);
    database.execute(&rename("away", "settle_guess")).await;

    guess().await.expect(429);
    assert_eq!(stack.standin.count(Endpoint::Password), 1);
}

#[tokio::test]
async fn the_operator_is_told_once_of_a_limit_that_stops_a_whole_ip_address() {
    const LIMIT: &str = "VESTIBULE_LIMIT_ADDRESS_FAILURES";
    let builder = school().set("VESTIBULE_LIMIT_FAILURES", "2/15m");
    let stack = builder.start().await;
    let guess = |email| login_from(SCHOOL, stack.vestibule(), email, "wrong");
    let series = format!("rate_limited_total{{limit=\"{LIMIT}\"}}");

    for status in [401, 401, 429] {
        guess(ADA).await.expect(status);
    }
    assert_eq!(metric(stack.vestibule(), &series).await, 0);
    for status in [401, 429, 429] {
        guess(BOB).await.expect(status);
    }

    assert_eq!(metric(stack.vestibule(), &series).await, 2);
    let log = stack.vestibule().whole_log().await;
    assert_eq!(log.matches(LIMIT).count(), 1, "{log}");
}

#[tokio::test]
async fn guesses_that_reach_postgres_together_do_not_share_the_last_attempt() {
    let stack = builder().instances(2).start().await;
    let guess = |instance| login_from(STRANGER, instance, ADA, "wrong");
    for _ in 0..4 {
        guess(stack.vestibule()).await.expect(401);
    }
    let locker = stack.database.connect(Role::Superuser).await;
    let lock = "begin; select from vestibule.limits for update";
    locker.batch_execute(lock).await.unwrap();

    let mut guesses = at_once(stack.instances.iter().map(guess));
    let waiting =
        "pg_stat_activity where datname = current_database() and wait_event_type = 'Lock'";
    eventually("both wait for the counter", async || {
        stack.database.count(waiting).await == 2 || guesses.try_join_next().is_some()
    })
    .await;
    locker.batch_execute("rollback").await.unwrap();

    guesses.join_all().await;
    guess(stack.vestibule()).await;
    assert_eq!(stack.standin.count(Endpoint::Password), 5);
}

#[tokio::test]
async fn many_addresses_share_an_accounts_ceiling_and_many_accounts_an_addresses() {
    let stack = builder()
        .set("VESTIBULE_LIMIT_ACCOUNT_FAILURES", "7/15m")
        .set("VESTIBULE_LIMIT_ADDRESS_FAILURES", "6/15m")
        .start()
        .await;
    let ada = stack.signed_in(ADA).await;
    let guess = |address: &str, email: &str| login_from(address, stack.vestibule(), email, "wrong");

    for host in 0..7 {
        guess(&format!("192.0.2.{host}"), ADA).await.expect(401);
    }
    assert!(retry_after(guess("192.0.2.200", ADA).await) > 60);
    assert_everywhere(&stack, &ada, 200).await;

    for user in 0..6 {
        let email = format!("user{user}@example.com");
        guess(STRANGER, &email).await.expect(401);
    }
    assert!(retry_after(guess(STRANGER, BOB).await) > 60);
    guess(HOME, BOB).await.expect(401);
}

#[tokio::test]
async fn a_user_gets_ten_new_sessions_an_hour_even_in_parallel() {
    let builder = Stack::builder().instances(2);
    let stack = builder.start().await;
    let id = stack.add_user(ADA);
    let login = |host: usize| {
        let instance = &stack.instances[host % 2];
        login_from(&format!("192.0.2.{host}"), instance, ADA, PASSWORD)
    };

    let replies = at_once((0..13).map(login)).join_all().await;

    let refused = replies.into_iter().filter(|reply| reply.status != 303);
    let waits: Vec<_> = refused.map(retry_after).collect();
    assert!(waits.len() == 3 && waits.iter().all(|wait| (3000..=3600).contains(wait)));
    assert_eq!(sessions_of(&stack, ADA).await, 10);
    eventually("Supabase keeps no more than we do", async || {
        stack.standin.session_count(id) == 10
    })
    .await;
    stack.signed_in(BOB).await;
    let_pass(&stack, "1 hour").await;
    login(0).await.expect(303);
}

#[tokio::test]
async fn each_client_has_its_own_count_behind_two_proxies_however_it_is_written() {
    let stack = Stack::builder()
        .set("VESTIBULE_LIMIT_FAILURES", "1/15m")
        .set("VESTIBULE_LIMIT_ACCOUNT_FAILURES", "100/15m")
        .set("VESTIBULE_TRUSTED_PROXIES", "127.0.0.1/32,127.0.0.9/32")
        .start()
        .await;
    let outer_proxy = stack.visitor().from_address("127.0.0.9");
    let no_proxy = stack.visitor().from_address("127.0.0.5");

    for (peer, forwarded_for, expected) in [
        (&outer_proxy, "192.0.2.1", 401),
        (&outer_proxy, "192.0.2.2", 401),
        (&outer_proxy, "::ffff:192.0.2.1", 429),
        (&outer_proxy, "::ffff:192.0.2.3", 401),
        (&outer_proxy, "192.0.2.4, ::ffff:127.0.0.9", 401),
        (&outer_proxy, "192.0.2.99, 192.0.2.4", 429),
        (&outer_proxy, "2001:db8:0:1::1", 401),
        (&outer_proxy, "2001:db8:0:1::2", 429),
        (&outer_proxy, "2001:db8:0:2::1", 401),
        (&no_proxy, "192.0.2.50", 401),
        (&no_proxy, "192.0.2.51", 429),
    ] {
        let guess = peer.try_login(ADA, "wrong");
        let reply = guess.header("x-forwarded-for", forwarded_for).await;
        assert_eq!(reply.status, expected, "{forwarded_for}");
    }
}
