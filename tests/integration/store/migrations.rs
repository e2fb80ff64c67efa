//! `vestibule migrate`, and what `serve` says about a schema that it cannot use.

use std::{fs, path::PathBuf};

use kit::{Cli, Database, Postgres, Role, Settings, migration_files};
use standin::Standin;

pub async fn empty_database() -> Database {
    Database::empty(&Postgres::shared().await).await
}

pub fn migrate(database: &Database) -> Cli {
    Cli::new(["migrate"]).set("DATABASE_URL", database.url(Role::Owner))
}

async fn refusal_to_serve(database: &Database, role: Role) -> String {
    let settings =
        Settings::new(&Standin::start(), database).set("DATABASE_URL", database.url(role));
    Cli::new(["serve"])
        .settings(&settings)
        .set("VESTIBULE_PUBLIC_URL", "http://app.test")
        .run()
        .await
        .expect_failure()
}

pub fn run_with_psql(database: &Database, files: &[PathBuf]) {
    for file in files {
        let mut psql = Postgres::program("psql");
        psql.args([
            &database.url(Role::Owner),
            "--single-transaction",
            "--set=ON_ERROR_STOP=1",
        ]);
        // By standard input, since Postgres's user may not be able to read the checkout.
        let output = psql
            .arg("--file=-")
            .stdin(fs::File::open(file).unwrap())
            .output()
            .unwrap();
        assert!(output.status.success(), "{file:?}: {output:?}");
    }
}

#[tokio::test]
async fn migrations_that_run_at_once_apply_each_file_once() {
    let database = empty_database().await;
    let (a, b, c) = tokio::join!(
        migrate(&database).run(),
        migrate(&database).run(),
        migrate(&database).run()
    );
    let printed = [a, b, c].map(kit::Output::expect_success).concat();
    assert_eq!(
        printed.matches("Applied").count(),
        migration_files().len(),
        "{printed}"
    );
    assert!(
        !migrate(&database)
            .run()
            .await
            .expect_success()
            .contains("Applied")
    );
}

#[tokio::test]
async fn the_files_run_with_psql_leave_nothing_to_migrate() {
    let database = empty_database().await;
    run_with_psql(&database, &migration_files());
    assert!(
        !migrate(&database)
            .run()
            .await
            .expect_success()
            .contains("Applied")
    );
}

#[tokio::test]
async fn serve_names_a_missing_schema() {
    let message = refusal_to_serve(&empty_database().await, Role::Owner).await;
    assert!(
        message.contains("missing") && message.contains("vestibule migrate"),
        "{message}"
    );
}

#[tokio::test]
async fn serve_names_an_outdated_schema_and_migrate_completes_it() {
    let (database, mut files) = (empty_database().await, migration_files());
    let last = files
        .pop()
        .unwrap()
        .file_stem()
        .unwrap()
        .to_str()
        .unwrap()
        .to_owned();
    run_with_psql(&database, &files);

    let message = refusal_to_serve(&database, Role::Owner).await;
    assert!(
        message.contains("outdated")
            && message.contains(&last)
            && message.contains("vestibule migrate"),
        "{message}"
    );
    let printed = migrate(&database).run().await.expect_success();
    assert!(
        printed.contains(&last) && printed.matches("Applied").count() == 1,
        "{printed}"
    );
}

#[tokio::test]
async fn serve_names_the_role_that_it_lacks() {
    let database = Database::migrated().await;
    for role in [Role::Purge, Role::Admin] {
        let message = refusal_to_serve(&database, role).await;
        assert!(message.contains("vestibule_service"), "{message}");
    }
}

#[tokio::test]
async fn serve_runs_on_a_newer_schema_and_warns_of_a_role_that_can_do_more() {
    const WARNING: &str = "can do more than serving needs";
    let (database, standin) = (Database::migrated().await, Standin::start());
    database
        .execute("select vestibule.finish_migration(9999)")
        .await;
    let mut instance = kit::Vestibule::start(Settings::new(&standin, &database)).await;
    assert!(!instance.whole_log().await.contains(WARNING));
    instance
        .restart_with(|settings| settings.set("DATABASE_URL", database.url(Role::Owner)))
        .await;
    instance.logged(WARNING).await;
}

#[tokio::test]
async fn what_the_first_release_stored_is_whole_after_migrating() {
    const OPEN_SESSION: &str = "select vestibule.open_session(sha256(uuid_send(gen_random_uuid())),
        'sealed', gen_random_uuid(), 'ada@example.com', null, now() + interval '1 hour', 600,
        'password', '192.0.2.1', 'a browser', '{}', 10, 3600)";
    const TABLES: [&str; 3] = ["sessions", "pending_logins", "audit"];
    let database = empty_database().await;
    run_with_psql(&database, &migration_files()[..10]);
    database.execute(OPEN_SESSION).await;
    database
        .execute(
            "insert into vestibule.pending_logins values
            (sha256('ticket'), gen_random_uuid(), 'bob@example.com', 'sealed', now(), 'infinity')",
        )
        .await;
    for table in TABLES {
        let copy = format!("create table public.{table} as table vestibule.{table}");
        database.execute(&copy).await;
    }

    migrate(&database).run().await.expect_success();

    for table in TABLES {
        let whole = format!(
            "public.{table} before join vestibule.{table} after on to_jsonb(after) @> to_jsonb(before)"
        );
        assert_eq!(database.count(&whole).await, 1, "{table}");
    }
    database.execute(OPEN_SESSION).await;
    assert_eq!(database.count("vestibule.sessions").await, 2);
}
