//! Local accounts.

use kit::{PASSWORD, Role, Stack, Visitor, eventually, random_hex};
use serde_json::json;
use standin::{Endpoint, Fault};

use super::{ADA, BOB, add_account, assert_has, column, is_signed_out_soon, rows};

async fn without_supabase() -> Stack {
    let stack = Stack::builder()
        .unset("SUPABASE_URL")
        .unset("SUPABASE_ANON_KEY");
    stack.start().await
}

async fn login_status(stack: &Stack, email: &str, password: &str) -> u16 {
    let body = json!({ "email": email, "password": password });
    stack.visitor().post("/auth/login").json(&body).await.status
}

async fn signed_in(stack: &Stack, email: &str) -> Visitor {
    let visitor = stack.visitor();
    visitor.login(email, PASSWORD).await;
    visitor.get("/echo").await.expect(200);
    visitor
}

#[tokio::test]
async fn a_local_account_logs_in_without_supabase_with_no_token_and_no_second_factor() {
    let stack = without_supabase().await;
    add_account(&stack, "Ada@Example.com", "admin").await;
    let ada = signed_in(&stack, ADA).await;

    let echo = ada.get("/echo").await.echo();
    let listed = rows(&stack, &["user", "list"]).await;
    assert_eq!(echo.header("x-user-id"), listed[0]["id"].as_str());
    assert_eq!(echo.header("x-user-email"), Some(ADA));
    assert_eq!(echo.header("x-user-role"), Some("admin"));
    assert_eq!(echo.header("x-access-token"), None);
    let direct = ada.at(&stack.vestibule().url(""));
    direct.get("/verify/role=admin").await.expect(200);
    assert!(matches!(direct.get("/verify/mfa").await.status, 401 | 403));

    let dump = stack.database.dump().await;
    assert!(!dump.contains(PASSWORD) && !dump.contains("argon2id"));
}

#[tokio::test]
async fn a_local_account_logs_in_while_supabase_is_down_and_its_guesses_still_count() {
    let stack = Stack::start().await;
    add_account(&stack, ADA, "admin").await;
    stack.standin.fail(Endpoint::Any, Fault::Html(502));

    signed_in(&stack, ADA).await;
    for _ in 0..5 {
        assert_eq!(login_status(&stack, ADA, "wrong").await, 503);
    }
    assert_eq!(login_status(&stack, ADA, PASSWORD).await, 429);
}

#[tokio::test]
async fn wrong_local_passwords_are_limited_and_audited() {
    let stack = without_supabase().await;
    add_account(&stack, ADA, "user").await;
    for _ in 0..5 {
        assert_eq!(login_status(&stack, ADA, "wrong").await, 401);
    }
    assert_eq!(login_status(&stack, ADA, PASSWORD).await, 429);
    assert_eq!(
        rows(&stack, &["audit", "--user", ADA, "--event", "login_failed"])
            .await
            .len(),
        5
    );
}

#[tokio::test]
async fn a_new_password_and_a_removal_each_end_the_sessions_and_are_audited() {
    let stack = without_supabase().await;
    add_account(&stack, ADA, "user").await;
    add_account(&stack, BOB, "user").await;
    let (ada, bob) = (signed_in(&stack, ADA).await, signed_in(&stack, BOB).await);

    let passwd = stack.cli(["user", "passwd", ADA, "--password-stdin"]);
    passwd
        .stdin("\u{FEFF} another pässword \r\n")
        .run()
        .await
        .expect_success();
    is_signed_out_soon(&ada).await;
    assert_eq!(login_status(&stack, ADA, PASSWORD).await, 401);
    ada.login(ADA, " another pässword ").await;

    stack
        .cli(["user", "remove", ADA])
        .run()
        .await
        .expect_success();
    is_signed_out_soon(&ada).await;
    assert_eq!(login_status(&stack, ADA, " another pässword ").await, 401);
    bob.get("/echo").await.expect(200);
    assert_eq!(
        column(&rows(&stack, &["audit", "--user", ADA]).await, "event").join(" "),
        "user_added login user_password_set revocation login_failed login user_removed revocation login_failed"
    );
}

#[tokio::test]
async fn a_login_that_overlaps_the_removal_gets_no_session() {
    let stack = without_supabase().await;
    add_account(&stack, ADA, "admin").await;
    let operator = stack.database.connect(Role::Admin).await;
    let removal = format!("begin; select vestibule.remove_local_account('{ADA}')");
    operator.batch_execute(&removal).await.unwrap();

    let ada = stack.visitor();
    let commit_after_the_check = async {
        eventually("the login is being stored", async || {
            stack.database.calls("open_session") > 0
        })
        .await;
        operator.batch_execute("commit").await.unwrap();
    };
    tokio::join!(
        ada.try_login(ADA, PASSWORD).into_future(),
        commit_after_the_check
    );
    ada.get("/echo").await.expect(401);
}

#[tokio::test]
async fn writing_the_table_neither_adds_an_account_nor_raises_one() {
    let stack = without_supabase().await;
    add_account(&stack, ADA, "viewer").await;
    let edit = format!(
        "update vestibule.local_accounts set role = 'admin';
         insert into vestibule.local_accounts select gen_random_uuid(), '{BOB}', role, sealed from vestibule.local_accounts"
    );
    stack.database.execute(&edit).await;

    for (email, succeeds) in [(ADA, true), (BOB, false)] {
        let passwd = stack.cli(["user", "passwd", email, "--password-stdin"]);
        assert_eq!(
            passwd.stdin(PASSWORD).run().await.status.success(),
            succeeds
        );
    }
    assert_eq!(login_status(&stack, BOB, PASSWORD).await, 401);
    let echo = signed_in(&stack, ADA).await.get("/echo").await.echo();
    assert_eq!(echo.header("x-user-role"), Some("viewer"));
    let listed = rows(&stack, &["user", "list"]).await;
    assert_eq!(
        (&listed[0]["role"], &listed[1]["usable"]),
        (&json!("viewer"), &json!(false))
    );
}

#[tokio::test]
async fn user_reseal_carries_accounts_through_a_secret_rotation() {
    let mut stack = without_supabase().await;
    add_account(&stack, ADA, "admin").await;
    let ada = signed_in(&stack, ADA).await;
    let old = stack
        .vestibule()
        .settings()
        .get("VESTIBULE_SECRET")
        .unwrap()
        .to_owned();
    let new = random_hex();

    let too_early = stack.cli(["user", "reseal"]).set("VESTIBULE_SECRET", &new);
    assert_has(
        &too_early.run().await.expect_failure(),
        "none of the secrets opens ada@example.com",
    );

    let both = |settings: kit::Settings| {
        settings
            .set("VESTIBULE_SECRET", &new)
            .set("VESTIBULE_ACCEPTED_SECRETS", &old)
    };
    stack.instances[0].restart_with(both).await;
    stack.cli(["user", "reseal"]).run().await.expect_success();
    ada.get("/echo").await.expect(200);

    stack.instances[0]
        .restart_with(|settings| settings.unset("VESTIBULE_ACCEPTED_SECRETS"))
        .await;
    let echo = signed_in(&stack, ADA).await.get("/echo").await.echo();
    assert_eq!(echo.header("x-user-role"), Some("admin"));
}

#[tokio::test]
async fn bad_input_is_explained_and_changes_no_account() {
    let stack = without_supabase().await;
    add_account(&stack, ADA, "user").await;
    let before = rows(&stack, &["user", "list"]).await;
    let add_bob = "add bob@example.com --role user --password-stdin";
    for (arguments, stdin, expected) in [
        (
            "add ada@example.com --role admin --password-stdin",
            PASSWORD.as_bytes(),
            "has an account",
        ),
        (
            "add bob --role user --password-stdin",
            b"",
            "expected a mail address",
        ),
        (
            "add bob@example.com --role a,b --password-stdin",
            b"",
            "percent-encoded",
        ),
        (
            "add bob@example.com --role user",
            b"",
            "use --password-stdin",
        ),
        (add_bob, b"short\n", "12 to 256 characters"),
        (add_bob, &[b'a'; 100_000], "12 to 256 characters"),
        (
            add_bob,
            b"a first line\nand a second\n",
            "one line of UTF-8",
        ),
        (add_bob, b"a long p\xE4ssword", "one line of UTF-8"),
        (
            "passwd bob@example.com --password-stdin",
            b"",
            "no local account",
        ),
        ("remove bob@example.com", b"", "no local account"),
    ] {
        let command = stack.cli(["user"].into_iter().chain(arguments.split(' ')));
        assert_has(&command.stdin(stdin).run().await.expect_failure(), expected);
    }
    assert_eq!(rows(&stack, &["user", "list"]).await, before);
}
