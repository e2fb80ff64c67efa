//! `migrate`: its login roles and its printed SQL, and commands that meet the wrong schema.

use kit::{Cli, Database, Postgres, Role, connect, random_hex};

use super::{ADA, as_owner, assert_has, empty_database, printed};

const URLS: [&str; 3] = [
    "VESTIBULE_DATABASE_URL",
    "VESTIBULE_PURGE_DATABASE_URL",
    "VESTIBULE_ADMIN_DATABASE_URL",
];

fn with_login_roles(database: &Database, more: &[&str]) -> Cli {
    let arguments = ["migrate", "--login-roles", "--role-prefix", database.name()];
    as_owner(database, &[&arguments, more].concat())
}

async fn can_connect(url: &str) -> bool {
    Postgres::program("psql")
        .args([url, "-c", "select"])
        .output()
        .unwrap()
        .status
        .success()
}

#[tokio::test]
async fn each_login_role_holds_one_role_and_reads_no_table() {
    let database = empty_database().await;
    let lines = with_login_roles(&database, &[])
        .run()
        .await
        .expect_success();
    assert_eq!(lines.trim().lines().count(), 3, "{lines}");

    for (name, held) in
        URLS.into_iter()
            .zip(["vestibule_service", "vestibule_purge", "vestibule_admin"])
    {
        let client = connect(printed(&lines, name)).await;
        let sql = "select rolname::text from pg_roles where pg_has_role(oid, 'member') and rolname <> session_user";
        assert_eq!(
            client.query_one(sql, &[]).await.unwrap().get::<_, &str>(0),
            held
        );
        for table in ["sessions", "audit", "local_accounts"] {
            let refused = client
                .batch_execute(&format!("table vestibule.{table}"))
                .await;
            assert_eq!(refused.unwrap_err().code().unwrap().code(), "42501");
        }
    }
}

#[tokio::test]
async fn no_password_of_a_login_role_reaches_the_servers_log() {
    let database = empty_database().await;
    let lines = with_login_roles(&database, &[])
        .run()
        .await
        .expect_success();
    let superuser = database.connect(Role::Superuser).await;
    let log = superuser
        .query_one(
            "select encode(pg_read_binary_file('../log'), 'escape')",
            &[],
        )
        .await
        .unwrap();
    let log: &str = log.get(0);

    assert!(log.contains(&format!(
        "create role \"{}_service\" login password",
        database.name()
    )));
    for name in URLS {
        let password = printed(&lines, name).split([':', '@']).nth(2).unwrap();
        assert!(password.len() > 40 && !log.contains(password));
    }
}

#[tokio::test]
async fn a_second_run_changes_passwords_only_when_asked() {
    let database = empty_database().await;
    let first = with_login_roles(&database, &[])
        .run()
        .await
        .expect_success();

    let second = with_login_roles(&database, &[]).run().await;
    assert_has(&second.stderr, "exists and keeps its password");
    assert_eq!(second.expect_success(), "");
    assert!(can_connect(printed(&first, URLS[0])).await);

    let third = with_login_roles(&database, &["--new-passwords"])
        .run()
        .await
        .expect_success();
    assert!(!can_connect(printed(&first, URLS[0])).await);
    assert!(can_connect(printed(&third, URLS[0])).await);
}

async fn schema_of(database: &Database) -> Vec<String> {
    let mut dump = Postgres::program("pg_dump");
    let dump = dump
        .args(["--schema-only", &database.url(Role::Superuser)])
        .output()
        .unwrap();
    // psql's \restrict lines hold a random key.
    let lines = String::from_utf8(dump.stdout).unwrap();
    lines
        .lines()
        .filter(|line| !line.starts_with('\\'))
        .map(String::from)
        .collect()
}

#[tokio::test]
async fn the_printed_sql_makes_the_same_schema_from_any_state_and_can_be_repeated() {
    let script = Cli::new(["migrate", "--print-sql"])
        .run()
        .await
        .expect_success();
    let expected = schema_of(&Database::migrated().await).await;
    assert_has(&expected.concat(), "vestibule.sessions");

    for beginning in ["", include_str!("../../../sql/0001_schema.sql")] {
        let database = empty_database().await;
        let editor = database.connect(Role::Owner).await;
        for sql in [beginning, &script, &script] {
            editor.batch_execute(sql).await.unwrap();
        }
        assert_eq!(schema_of(&database).await, expected);
        let afterwards = as_owner(&database, &["migrate"]).run().await;
        assert_eq!(afterwards.expect_success(), "The schema is up to date.\n");
    }
}

#[tokio::test]
async fn the_optional_triggers_are_printed_as_shipped() {
    let printed = Cli::new(["migrate", "--print-sql", "supabase-auth"])
        .run()
        .await;
    assert_eq!(
        printed.expect_success(),
        include_str!("../../../sql/optional/supabase_auth.sql")
    );
}

#[tokio::test]
async fn every_command_names_a_missing_or_outdated_schema() {
    let database = empty_database().await;
    let commands: [&[&str]; 8] = [
        &["serve"],
        &["purge"],
        &["sessions", "list"],
        &["sessions", "revoke", "--all"],
        &["audit"],
        &["user", "list"],
        &["user", "remove", ADA],
        &["token", "list"],
    ];
    for (sql, expected) in [
        ("", "the schema is missing"),
        (
            include_str!("../../../sql/0001_schema.sql"),
            "the schema is outdated",
        ),
    ] {
        database
            .connect(Role::Owner)
            .await
            .batch_execute(sql)
            .await
            .unwrap();
        for command in commands {
            let command = as_owner(&database, command)
                .set("VESTIBULE_SECRET", random_hex())
                .set("VESTIBULE_PUBLIC_URL", "http://127.0.0.1");
            let message = command.run().await.expect_failure();
            assert_has(&message, expected);
            assert_has(&message, "run `vestibule migrate`");
        }
    }
}

#[tokio::test]
async fn the_service_role_can_run_none_of_the_operators_commands() {
    let database = Database::migrated().await;
    let commands: [&[&str]; 4] = [
        &["sessions", "list"],
        &["sessions", "revoke", "--all"],
        &["audit"],
        &["user", "remove", ADA],
    ];
    for command in commands {
        let command = Cli::new(command).set("DATABASE_URL", database.url(Role::Service));
        assert_has(&command.run().await.expect_failure(), "vestibule_admin");
    }
}
