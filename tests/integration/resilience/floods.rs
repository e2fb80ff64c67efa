//! What a flood can cost: caches and tables are bounded.

use kit::{RawConnection, Stack, random_hex};

use super::*;

#[tokio::test]
async fn made_up_cookies_cause_no_query_and_evict_no_session() {
    let stack = Stack::builder()
        .set("VESTIBULE_CACHE_SIZE", 2)
        .start()
        .await;
    let ada = stack.signed_in(ADA).await;
    assert_everywhere(&stack, &ada, 200).await;
    let real = ada.session_cookie().unwrap();
    let (prefix, rest) = real.split_at(real.find('.').unwrap() + 1);
    let mut connection = RawConnection::open(stack.vestibule().address()).await;
    let reads = stack.database.calls("read_session");

    for _ in 0..500 {
        let cookie = format!("{prefix}{}{}", random_hex(), &rest[32..]);
        let request = format!("GET /verify HTTP/1.1\r\nHost: x\r\nCookie: {cookie}\r\n\r\n");
        connection.request(request).await.expect(401);
    }

    assert_eq!(stack.database.calls("read_session"), reads);
    assert_eq!(metric(stack.vestibule(), "cached_sessions").await, 1);
    // Only a cached session passes now.
    let no_reads = "revoke execute on function vestibule.read_session from vestibule_service";
    stack.database.execute(no_reads).await;
    assert_everywhere(&stack, &ada, 200).await;
}

#[tokio::test]
async fn a_dead_cookie_costs_one_query_per_recheck_however_often_it_is_sent() {
    let stack = Stack::start().await;
    let ada = stack.signed_in(ADA).await;
    ada.copy().logout().await;
    let (reads, started) = (stack.database.calls("read_session"), Instant::now());

    for _ in 0..50 {
        assert_everywhere(&stack, &ada, 401).await;
    }

    // The logout's own notice may arrive after the first.
    let allowed = 2 + started.elapsed().as_secs() as usize / 4;
    assert!(stack.database.calls("read_session") - reads <= allowed);
}

#[tokio::test]
async fn a_full_cache_stays_at_its_size_and_logs_nobody_out() {
    let stack = Stack::builder()
        .set("VESTIBULE_CACHE_SIZE", 3)
        .start()
        .await;
    let mut visitors = Vec::new();
    for number in 0..10 {
        let email = format!("user{number}@example.com");
        visitors.push((stack.signed_in(&email).await, email));
    }

    for (visitor, email) in visitors.iter().cycle().take(20) {
        let reply = verify(visitor, stack.vestibule()).await;
        assert_eq!(reply.header("x-user-email"), Some(email.as_str()));
        assert!(metric(stack.vestibule(), "cached_sessions").await <= 3);
    }
}

#[tokio::test]
async fn the_table_of_limits_shrinks_without_purge_and_refused_guesses_add_nothing() {
    let builder = Stack::builder().set("VESTIBULE_LIMIT_ADDRESS_FAILURES", "10/1h");
    let stack = builder.start().await;
    let guess = || {
        let email = format!("{}@example.com", random_hex());
        login_from("192.0.2.1", stack.vestibule(), &email, "wrong")
    };
    let rows = async |table| stack.database.count(table).await;
    for _ in 0..10 {
        guess().await.expect(401);
    }
    guess().await.expect(429);
    let when_full = (
        rows("vestibule.limits").await,
        rows("vestibule.audit").await,
    );

    for _ in 0..30 {
        guess().await.expect(429);
    }
    let after_flood = (
        rows("vestibule.limits").await,
        rows("vestibule.audit").await,
    );
    assert_eq!(after_flood, when_full);

    let an_hour_later = "update vestibule.limits set attempts = '{}', expires_at = now()";
    stack.database.execute(an_hour_later).await;
    for _ in 0..2 {
        guess().await.expect(401);
    }
    let two_per_guess_and_the_address = 5;
    assert_eq!(
        rows("vestibule.limits").await,
        two_per_guess_and_the_address
    );
}
