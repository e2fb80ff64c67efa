//! What a password login reads of a local account, and when.

use kit::Stack;

use super::{NEW_PASSWORD, PASSWORD, known_as};

const OPS: &str = "ops@example.com";

async fn with_local_account() -> Stack {
    let stack = Stack::start().await;
    let add = stack.cli(["user", "add", OPS, "--role", "user", "--password-stdin"]);
    add.stdin(PASSWORD).run().await.expect_success();
    stack
}

#[tokio::test]
async fn a_password_that_changes_during_a_login_ends_that_login() {
    let stack = with_local_account().await;
    let database = &stack.database;
    // Each new session finds the account put back to its first password.
    let change = "create table public.first as select sealed from vestibule.local_accounts;
        grant select on public.first to public;
        create function public.change() returns trigger language plpgsql security definer as $$
        begin
            update vestibule.local_accounts set sealed = (select sealed from public.first);
            return new;
        end $$;
        create trigger change before insert on vestibule.sessions
        for each row execute function public.change()";
    database.execute(change).await;
    let passwd = stack.cli(["user", "passwd", OPS, "--password-stdin"]);
    passwd.stdin(NEW_PASSWORD).run().await.expect_success();
    let visitor = stack.visitor();

    visitor.try_login(OPS, NEW_PASSWORD).await.expect(401);

    assert_eq!(database.count("vestibule.sessions").await, 0);
    let audited = "vestibule.audit where event = 'login_failed' and detail = 'sign_in_again'";
    assert_eq!(database.count(audited).await, 1);
    visitor.login(OPS, PASSWORD).await;
    assert!(known_as(&visitor).await.is_some());
}

#[tokio::test]
async fn a_guess_reads_the_account_once_and_one_over_the_limit_not_at_all() {
    let stack = with_local_account().await;
    let before = stack.database.calls("read_local_account");

    for status in [401, 401, 401, 401, 401, 429] {
        stack.visitor().try_login(OPS, "wrong").await.expect(status);
    }

    assert_eq!(stack.database.calls("read_local_account") - before, 5);
}
