//! `audit` and its filters.

use kit::Stack;

use super::{ADA, BOB, assert_has, column, rows};

/// Something long ago; then Ada logs in, Bob fails to from elsewhere, and Ada logs out.
async fn with_history() -> Stack {
    let stack = Stack::start().await;
    stack
        .database
        .execute("insert into vestibule.audit (at, event) values ('2020-01-31 12:00Z', 'old')")
        .await;
    let ada = stack.signed_in(ADA).await;
    stack
        .visitor()
        .from_address("127.0.0.2")
        .try_login(BOB, "wrong")
        .await;
    ada.logout().await;
    stack
}

#[tokio::test]
async fn filters_narrow_the_trail_which_reads_oldest_first() {
    let stack = with_history().await;
    let ada = stack.standin.find_user(ADA).unwrap().id.to_string();
    for (filter, expected) in [
        (&[][..], &["old", "login", "login_failed", "logout"][..]),
        (&["--user", ADA], &["login", "logout"]),
        (&["--user", &ada, "--event", "logout"], &["logout"]),
        (&["--address", "127.0.0.2"], &["login_failed"]),
        (&["--since", "1h"], &["login", "login_failed", "logout"]),
        (
            &["--since", "2020-01-31", "--until", "2020-01-31T12:00:01Z"],
            &["old"],
        ),
        (&["--until", "2020-01-31 12:00:00"], &[]),
        (&["--event", "' or true --"], &[]),
    ] {
        let listed = rows(&stack, &[&["audit"], filter].concat()).await;
        assert_eq!(column(&listed, "event"), expected, "{filter:?}");
    }
}

#[tokio::test]
async fn a_cut_trail_keeps_the_latest_rows_and_says_so() {
    let stack = with_history().await;
    let latest = rows(&stack, &["audit", "--limit", "2"]).await;
    assert_eq!(column(&latest, "event"), ["login_failed", "logout"]);
    assert_has(
        &stack.cli(["audit", "--limit", "3"]).run().await.stderr,
        "raise --limit",
    );
    assert_eq!(stack.cli(["audit", "--limit", "4"]).run().await.stderr, "");
}

#[tokio::test]
async fn a_time_that_could_be_read_in_two_ways_is_refused_with_examples() {
    let refused = kit::Cli::new(["audit", "--since", "01/02/2026"])
        .run()
        .await;
    assert_has(&refused.expect_failure(), "2026-01-31");
}
