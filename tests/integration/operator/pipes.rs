//! Commands whose reader has left, as `head` does.

use std::{
    io::{self, PipeWriter},
    process::Command,
};

use kit::{Role, Stack, random_hex};

use super::{ADA, BOB, add_account, assert_has, empty_database};

fn unread() -> PipeWriter {
    io::pipe().unwrap().1
}

fn vestibule(arguments: &[&str], database_url: &str) -> Command {
    let mut command = kit::supervised(kit::binary());
    command.args(arguments).env("DATABASE_URL", database_url);
    command
}

#[tokio::test]
async fn a_list_ends_quietly() {
    let database = kit::Database::migrated().await;
    let mut audit = vestibule(&["audit"], &database.url(Role::Admin));
    let output = audit.stdout(unread()).output().unwrap();
    assert!(
        output.status.success() && output.stderr.is_empty(),
        "{output:?}"
    );
}

#[tokio::test]
async fn user_reseal_still_reaches_every_account() {
    let (stack, new_secret) = (Stack::start().await, random_hex());
    for email in [ADA, BOB] {
        add_account(&stack, email, "user").await;
    }
    let old_secret = stack
        .vestibule()
        .settings()
        .get("VESTIBULE_SECRET")
        .unwrap();
    let status = vestibule(&["user", "reseal"], &stack.database.url(Role::Admin))
        .env("VESTIBULE_SECRET", &new_secret)
        .env("VESTIBULE_ACCEPTED_SECRETS", old_secret)
        .stdout(unread())
        .status();
    assert!(status.unwrap().success());
    let resealed = "vestibule.audit where event = 'user_resealed'";
    assert_eq!(stack.database.count(resealed).await, 2);
}

#[tokio::test]
async fn login_roles_are_made_without_a_reader_of_the_progress_and_a_lost_url_is_a_failure() {
    let database = empty_database().await;
    let arguments = [
        "migrate",
        "--login-roles",
        "--new-passwords",
        "--role-prefix",
        database.name(),
    ];
    let migrate = || vestibule(&arguments, &database.url(Role::Owner));

    let made = migrate().stderr(unread()).output().unwrap();
    assert!(made.status.success());
    assert_has(
        &String::from_utf8_lossy(&made.stdout),
        "VESTIBULE_ADMIN_DATABASE_URL=",
    );

    let lost = migrate().stdout(unread()).output().unwrap();
    assert_eq!(lost.status.code(), Some(1));
    assert_has(&String::from_utf8_lossy(&lost.stderr), "--new-passwords");
}

#[tokio::test]
async fn a_token_that_nobody_saw_is_a_failure() {
    let database = kit::Database::migrated().await;
    let arguments = ["token", "create", "--name", "backup", "--role", "user"];
    let mut create = vestibule(&arguments, &database.url(Role::Admin));
    create.env("VESTIBULE_SECRET", random_hex());
    let lost = create.stdout(unread()).output().unwrap();
    assert_eq!(lost.status.code(), Some(1));
    assert_has(
        &String::from_utf8_lossy(&lost.stderr),
        "token revoke backup",
    );
}
