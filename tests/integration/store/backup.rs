//! The backup and the restore, run as docs/operations.md gives them.

use std::{env, fs, path::Path};

use kit::{Database, PASSWORD, Postgres, Role, Stack, TempDir, supervised};

/// A restore must bring back no login that has ended since, and `migrate` has filled the last.
const LEFT_OUT: [&str; 3] = ["migrations", "pending_logins", "sessions"];

/// Runs the manual's block of commands that begins with `program`, for the owner of `database`.
fn run_from_the_manual(program: &str, database: &Database, directory: &TempDir) {
    let page = fs::read_to_string(kit::repository().join("docs/operations.md")).unwrap();
    let mut blocks = page.split("```sh\n");
    let block = blocks.find(|block| block.starts_with(program)).unwrap();
    let command = Postgres::program(program);
    let programs = Path::new(command.get_program());
    let path = format!(
        "{}:{}",
        programs.parent().unwrap().display(),
        env::var("PATH").unwrap()
    );
    let output = supervised("sh")
        .args(["-ec", block.split("```").next().unwrap()])
        .env("PATH", path)
        .env("OWNER_DATABASE_URL", database.url(Role::Owner))
        .current_dir(directory.path())
        .output()
        .unwrap();
    assert!(output.status.success(), "{output:?}");
}

#[tokio::test]
async fn the_manuals_backup_brings_back_every_table_but_the_sessions() {
    let (stack, directory) = (Stack::start().await, TempDir::new("backup"));
    let database = &stack.database;
    stack.signed_in("ada@example.com").await.logout().await;
    stack.signed_in("bob@example.com").await;
    let add = stack.cli([
        "user",
        "add",
        "root@example.com",
        "--role=admin",
        "--password-stdin",
    ]);
    add.stdin(PASSWORD).run().await.expect_success();
    let provider = "select vestibule.record_sso_provider('corp.test', gen_random_uuid(), now())";
    database.execute(provider).await;

    run_from_the_manual("pg_dump", database, &directory);
    let restored = Database::migrated().await;
    run_from_the_manual("psql", &restored, &directory);

    let dump = fs::read_to_string(directory.path().join("vestibule.sql")).unwrap();
    let tables = "select tablename::text from pg_tables where schemaname = 'vestibule'";
    let catalog = database.connect(Role::Superuser).await;
    for row in catalog.query(tables, &[]).await.unwrap() {
        let table: &str = row.get(0);
        let is_in_backup = dump.contains(&format!("COPY vestibule.{table} "));
        assert_eq!(is_in_backup, !LEFT_OUT.contains(&table), "{table}");
    }
    for table in ["audit", "local_accounts", "sso_domains"] {
        let table = format!("vestibule.{table}");
        let rows = database.count(&table).await;
        assert!(rows > 0 && restored.count(&table).await == rows, "{table}");
    }
    // The audit trail goes on from its last number.
    let event = "select vestibule.record_event('logout', null, null, null, null, null)";
    restored.execute(event).await;
}
