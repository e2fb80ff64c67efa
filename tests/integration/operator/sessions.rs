//! `sessions list` and `sessions revoke`.

use kit::{PASSWORD, Role, Stack, Visitor, eventually};
use standin::User;

use super::{ADA, BOB, assert_has, column, is_signed_out_soon, rows};

/// Ada on two devices, then Bob, each in the cache.
async fn three_sessions(stack: &Stack) -> [Visitor; 3] {
    let (laptop, phone) = (stack.signed_in(ADA).await, stack.visitor());
    phone.login(ADA, PASSWORD).await;
    let visitors = [laptop, phone, stack.signed_in(BOB).await];
    for visitor in &visitors {
        visitor.get("/echo").await.expect(200);
    }
    visitors
}

async fn revoke(stack: &Stack, target: &[&str]) -> String {
    let arguments = ["sessions", "revoke"].iter().chain(target).copied();
    stack.cli(arguments).run().await.expect_success()
}

#[tokio::test]
async fn the_list_has_live_sessions_and_can_be_narrowed_to_a_user() {
    let stack = Stack::start().await;
    three_sessions(&stack).await;
    let bob = stack.standin.find_user(BOB).unwrap().id.to_string();

    for (filter, expected) in [
        (&[][..], &[ADA, ADA, BOB][..]),
        (&["--user", " Ada@Example.com"], &[ADA, ADA]),
        (&["--user", &bob], &[BOB]),
        (&["--user", "nobody@example.com"], &[]),
    ] {
        let listed = rows(&stack, &[&["sessions", "list"], filter].concat()).await;
        assert_eq!(column(&listed, "email"), expected);
    }
    let idle = format!(
        "update vestibule.sessions set last_seen_at = now() - interval '1 day' where email = '{ADA}'"
    );
    stack.database.execute(&idle).await;
    assert_eq!(
        column(&rows(&stack, &["sessions", "list"]).await, "email"),
        [BOB]
    );
}

#[tokio::test]
async fn revoking_a_user_by_address_or_id_ends_and_audits_only_their_sessions() {
    let stack = Stack::start().await;
    let [laptop, phone, bob] = three_sessions(&stack).await;

    assert_eq!(
        revoke(&stack, &["--user", "ADA@example.com"]).await,
        "Revoked 2 sessions.\n"
    );
    is_signed_out_soon(&laptop).await;
    is_signed_out_soon(&phone).await;
    bob.get("/echo").await.expect(200);
    let audited = rows(&stack, &["audit", "--event", "revocation"]).await;
    assert_eq!(column(&audited, "email"), [ADA, ADA]);
    assert_eq!(audited[0]["actor"], stack.database.user(Role::Admin));
    assert_eq!(
        stack
            .database
            .count("vestibule.user_changes where changed_at > '-infinity'")
            .await,
        1
    );

    let id = stack.standin.find_user(BOB).unwrap().id.to_string();
    assert_eq!(
        revoke(&stack, &["--user", &id]).await,
        "Revoked 1 session.\n"
    );
    is_signed_out_soon(&bob).await;
    assert_eq!(
        revoke(&stack, &["--user", &id]).await,
        "Revoked 0 sessions.\n"
    );
}

#[tokio::test]
async fn revoking_by_id_ends_that_session_alone() {
    let stack = Stack::start().await;
    let [laptop, phone, _] = three_sessions(&stack).await;
    let listed = rows(&stack, &["sessions", "list"]).await;
    let id = column(&listed, "id")[0];

    revoke(&stack, &["--id", id]).await;
    is_signed_out_soon(&laptop).await;
    phone.get("/echo").await.expect(200);
    let again = stack.cli(["sessions", "revoke", "--id", id]).run().await;
    assert_has(&again.expect_failure(), "no session has that id");
}

#[tokio::test]
async fn revoking_by_id_follows_a_session_that_is_stepping_up() {
    let stack = Stack::start().await;
    stack.signed_in(ADA).await;
    let listed = rows(&stack, &["sessions", "list"]).await;
    let service = stack.database.connect(Role::Owner).await;
    let next_key = "select vestibule.store_next_key(key, version, sha256(key), sealed) from vestibule.sessions";
    service.batch_execute(next_key).await.unwrap();
    let step_up = "begin; select vestibule.move_to_next_key(next_key) from vestibule.sessions";
    service.batch_execute(step_up).await.unwrap();

    let commit_once_awaited = async {
        let waiting =
            "pg_stat_activity where datname = current_database() and wait_event_type = 'Lock'";
        eventually("the revocation waits", async || {
            stack.database.count(waiting).await > 0
        })
        .await;
        service.batch_execute("commit").await.unwrap();
    };
    let target = ["--id", column(&listed, "id")[0]];
    tokio::join!(revoke(&stack, &target), commit_once_awaited);
    assert_eq!(stack.database.count("vestibule.sessions").await, 0);
}

#[tokio::test]
async fn a_revocation_reaches_a_login_that_awaits_its_second_factor() {
    let stack = Stack::start().await;
    stack.standin.add_user(User::new(ADA, PASSWORD).totp());
    for target in [&["--user", ADA][..], &["--all"]] {
        let ada = stack.visitor();
        ada.login(ADA, PASSWORD).await;
        ada.navigate("/auth/mfa").await.expect(200);
        revoke(&stack, target).await;
        assert_has(ada.navigate("/auth/mfa").await.location(), "/auth/login");
    }
}

#[tokio::test]
async fn api_tokens_are_neither_listed_nor_revoked_as_sessions() {
    let stack = Stack::start().await;
    let visitors = three_sessions(&stack).await;
    stack
        .cli(["token", "create", "--name", "ci", "--role", "user"])
        .run()
        .await
        .expect_success();
    let tokens = rows(&stack, &["token", "list"]).await;

    assert_eq!(rows(&stack, &["sessions", "list"]).await.len(), 3);
    assert_eq!(
        revoke(&stack, &["--user", column(&tokens, "id")[0]]).await,
        "Revoked 0 sessions.\n"
    );
    assert_eq!(revoke(&stack, &["--all"]).await, "Revoked 3 sessions.\n");
    for visitor in &visitors {
        is_signed_out_soon(visitor).await;
    }
    assert_eq!(rows(&stack, &["token", "list"]).await, tokens);
}

#[tokio::test]
async fn a_revocation_without_exactly_one_clear_target_ends_nothing() {
    let stack = Stack::start().await;
    stack.signed_in(ADA).await;
    for target in [
        &[][..],
        &["--user", ""],
        &["--user", "ada"],
        &["--id", "1"],
        &["--all", "--user", ADA],
    ] {
        let arguments = ["sessions", "revoke"].iter().chain(target).copied();
        assert_eq!(stack.cli(arguments).run().await.status.code(), Some(2));
    }
    assert_eq!(stack.database.count("vestibule.sessions").await, 1);
}

#[tokio::test]
async fn control_characters_are_escaped_in_tables_and_in_json() {
    let stack = Stack::start().await;
    stack.signed_in(ADA).await;
    let agent = "a\u{1b}[2J\nb\u{9b}\u{202e}";
    stack
        .database
        .execute(&format!(
            "update vestibule.sessions set user_agent = '{agent}'"
        ))
        .await;

    let table = stack.cli(["sessions", "list"]).run().await.expect_success();
    assert_has(&table, r"a\u001b[2J\u000ab\u009b\u202e");
    assert_eq!(table.lines().count(), 2);
    let json = stack
        .cli(["sessions", "list", "--json"])
        .run()
        .await
        .expect_success();
    assert!(
        json.trim_end().chars().all(|c| matches!(c, ' '..='~')),
        "{json}"
    );
    assert_eq!(
        rows(&stack, &["sessions", "list"]).await[0]["user_agent"],
        agent
    );
}
