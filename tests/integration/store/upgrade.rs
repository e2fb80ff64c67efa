//! `vestibule migrate` beside a service that goes on writing.

use kit::{Database, Role, Stack, eventually, migration_files};
use tokio_postgres::Client;

use super::migrations::{empty_database, migrate, run_with_psql};

const LOGIN_AND_LOGOUT: &str = "
    select vestibule.open_session(sha256('new'), 'sealed', gen_random_uuid(), 'ada@example.com', null,
        now() + interval '1 hour', 600, 'password', '192.0.2.1', 'a browser', '{}', 10, 3600);
    select vestibule.end_sessions(array[sha256('new')], 'logout', null, null, null)";

const INVALID_INDEXES: &str = "pg_index where not indisvalid";

/// The backends of this database that wait for a lock, in a statement like `pattern`.
fn waiting(pattern: &str) -> String {
    format!(
        "pg_stat_activity where datname = current_database() and wait_event_type = 'Lock' and query ~ '{pattern}'"
    )
}

async fn until_some(database: &Database, rows: &str) {
    eventually(rows, async || database.count(rows).await > 0).await;
}

/// A transaction that stays open after `sql`.
async fn open_transaction(database: &Database, sql: &str) -> Client {
    let client = database.connect(Role::Superuser).await;
    client.batch_execute(&format!("begin {sql}")).await.unwrap();
    client
}

/// A build waits for an older snapshot, so this holds it in the middle.
async fn hold_builds(database: &Database) -> Client {
    open_transaction(database, "isolation level repeatable read; select").await
}

async fn indexes(database: &Database) -> Vec<String> {
    let sql = "select pg_get_indexdef(indexrelid) || indisvalid from pg_index join pg_class on oid = indrelid
               where relnamespace = 'vestibule'::regnamespace order by 1";
    let client = database.connect(Role::Superuser).await;
    let rows = client.query(sql, &[]).await.unwrap();
    rows.iter().map(|row| row.get(0)).collect()
}

#[tokio::test]
async fn logins_go_on_at_every_step_of_an_upgrade_from_the_first_release() {
    let database = empty_database().await;
    run_with_psql(&database, &migration_files()[..10]);
    let service = database.connect(Role::Superuser).await;
    // Only so that a stall fails the test instead of hanging it.
    let patience = "set lock_timeout = '20s'";
    service.batch_execute(patience).await.unwrap();
    let log_in = async || service.batch_execute(LOGIN_AND_LOGOUT).await.unwrap();

    let backup =
        open_transaction(&database, "; lock vestibule.sessions in access share mode").await;
    let report = hold_builds(&database).await;
    let meanwhile = async {
        until_some(&database, &waiting("add column")).await;
        log_in().await;
        backup.batch_execute("commit").await.unwrap();

        until_some(&database, &waiting("concurrently sessions_by_next_key")).await;
        log_in().await;
        let released_migrate = "select pg_advisory_xact_lock(hashtext('vestibule migrate'))";
        service.batch_execute(released_migrate).await.unwrap();
        // The functions that need the index are not there before it.
        assert_eq!(database.count("vestibule.migrations").await, 10);
        report.batch_execute("commit").await.unwrap();
        while database.count("vestibule.migrations").await == 10 {
            log_in().await;
        }
    };
    let (first, second, went_on) = tokio::join!(
        migrate(&database).run(),
        migrate(&database).run(),
        tokio::time::timeout(kit::PATIENCE, meanwhile)
    );
    let printed = [first, second]
        .map(|run| run.stderr.clone() + &run.expect_success())
        .concat();
    went_on.unwrap();
    for once in [
        "Waiting for a transaction",
        "Waiting for another migration",
        "Building index sessions_by_personal_name",
        "Building index audit_by_email",
        "Applied 0013",
    ] {
        assert_eq!(printed.matches(once).count(), 1, "{once} in {printed}");
    }
    log_in().await;
    let analyzed = "pg_stats where tablename = 'audit_by_email'";
    assert_eq!(database.count(analyzed).await, 1);
    assert_eq!(
        indexes(&database).await,
        indexes(&Database::migrated().await).await
    );
}

#[tokio::test]
async fn an_interrupted_build_is_seen_by_doctor_and_made_again() {
    let stack = Stack::start().await;
    let database = &stack.database;
    let whole = indexes(database).await;
    let interrupt = async |user: &str| {
        let lose = "drop index vestibule.sessions_by_email, vestibule.audit_by_event";
        database.execute(lose).await;
        let report = hold_builds(database).await;
        let end_it = async {
            let build = waiting("concurrently sessions_by_email");
            until_some(database, &build).await;
            stack.signed_in(user).await;
            // Well past the role's time limits.
            until_some(
                database,
                &format!("{build} and query_start < now() - interval '1.5s'"),
            )
            .await;
            database
                .execute(&format!("select pg_terminate_backend(pid) from {build}"))
                .await;
        };
        tokio::join!(migrate(database).run(), end_it)
            .0
            .expect_failure();
        report.batch_execute("commit").await.unwrap();
        assert_eq!(database.count(INVALID_INDEXES).await, 1);
    };
    for limit in ["statement", "lock", "idle_in_transaction_session"] {
        let name = database.name();
        let set = format!("alter role owner in database {name} set {limit}_timeout = '1s'");
        database.execute(&set).await;
    }

    interrupt("ada@example.com").await;
    let doctor = async || stack.cli(["doctor"]).run().await.stdout;
    let found = doctor().await;
    assert!(
        found.contains("sessions_by_email, audit_by_event"),
        "{found}"
    );
    migrate(database).run().await.expect_success();
    assert_eq!(indexes(database).await, whole);
    assert!(!doctor().await.contains("index"));

    interrupt("bob@example.com").await;
    let script = stack.cli(["migrate", "--print-sql"]).run().await;
    database.execute(&script.expect_success()).await;
    assert_eq!(indexes(database).await, whole);
}

#[tokio::test]
async fn every_index_is_one_that_migrate_can_build_and_a_killed_migrate_s_build_is_kept() {
    let database = Database::migrated().await;
    let whole = indexes(&database).await;
    let drop_all = "do $$ declare name text; begin
        for name in select indexrelid::regclass from pg_index join pg_class c on c.oid = indrelid
            where relnamespace = 'vestibule'::regnamespace and indexrelid not in (select conindid from pg_constraint)
        loop execute 'drop index ' || name; end loop;
    end $$";
    database.execute(drop_all).await;

    let report = hold_builds(&database).await;
    let orphan = database.connect(Role::Owner).await;
    let build =
        orphan.batch_execute("create index concurrently audit_by_time on vestibule.audit (at)");
    let next = async {
        until_some(&database, &waiting("concurrently")).await;
        let release = async {
            let asking = "pg_stat_activity where datname = current_database() and usename = 'owner'
                          and query ~ 'pg_stat_progress_create_index'";
            until_some(&database, asking).await;
            report.batch_execute("commit").await.unwrap();
        };
        tokio::join!(migrate(&database).run(), release).0
    };
    let (built, printed) = tokio::join!(build, next);
    built.unwrap();
    assert!(printed.stderr.contains("audit_by_user") && !printed.stderr.contains("audit_by_time"));
    assert_eq!(indexes(&database).await, whole);
}
