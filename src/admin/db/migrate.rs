//! Applying migrations beside a running service.
//!
//! A statement that waits for a table's lock makes every later one wait behind it. So each such
//! wait here is short, and is tried again after a pause.

use std::time::Duration;

use deadpool_postgres::Object;
use tokio::time::sleep;
use tokio_postgres::{Client, error::SqlState, types::FromSqlOwned};

use super::{
    AdminDb,
    additions::{Addition, indexes, skipping_those_made},
};
use crate::infra::db::{
    Result,
    migrations::{ALL, EarlyStep, Migration, missing_from},
};

/// The advisory lock that lets only one migration run at a time.
const MIGRATION_LOCK: &str = "hashtext('vestibule upgrade')";
const PAUSE: Duration = Duration::from_millis(500);

/// The limits that a role or a server may set. Not every version of Postgres has them all.
const TIME_LIMITS: &str = "pg_settings where name in
    ('statement_timeout', 'lock_timeout', 'idle_in_transaction_session_timeout', 'transaction_timeout')";

/// PL/pgSQL to go before statements that lock tables. Autovacuum gives way only to one who waits
/// for a second, so that wait comes first, in a mode that blocks neither reads nor writes.
const PREPARE_TO_LOCK: &str = "
for relation in select format('vestibule.%I', tablename) from pg_tables where schemaname = 'vestibule' loop
    execute format('lock table %s in share update exclusive mode', relation);
end loop;
set local lock_timeout = '200ms';";

/// Locks the tables in the order that a login does. In any other order, a busy service would always
/// hold one lock while it waits for the other.
const LOCK_FOR_TRIGGERS: &str = "
if to_regclass('vestibule.sessions') is not null then
    lock table vestibule.sessions, vestibule.audit in share row exclusive mode;
end if;";

/// What a slow migration is doing, for the operator's terminal.
#[derive(Clone, Copy)]
pub enum MigrationProgress {
    WaitingForMigration,
    WaitingForLock,
    Building(&'static str),
}

/// One statement that does what [`AdminDb::migrate`] does, for an SQL editor or psql.
pub fn script() -> String {
    let steps = ALL.iter().map(|migration| {
        let (version, name) = (migration.version, migration.name);
        let sql = skipping_those_made(migration);
        format!(
            "if {version} <> all (applied) then execute $sql_{name}$\n{sql}$sql_{name}$; end if;\n"
        )
    });
    let repairs = indexes().map(|index| index.if_due());
    format!(
        "-- Vestibule's schema. It applies what is missing, all or nothing, so it can be run again, also when it
-- has given up waiting for a lock. Logins wait while it builds an index, so with large tables use
-- `vestibule migrate`, which they do not wait for.
do $vestibule$
declare
    applied integer[] := '{{}}';
    relation text;
begin
set local client_min_messages = warning;
-- A `vestibule migrate` that builds an index waits for this transaction to end.
set local lock_timeout = '30s';
perform pg_advisory_xact_lock({MIGRATION_LOCK});
if to_regclass('vestibule.migrations') is not null then
    applied := vestibule.applied_migrations();
end if;
{PREPARE_TO_LOCK}

{}
-- The planner needs statistics of new columns and indexes.
if cardinality(applied) > 0 then
    analyze vestibule.sessions, vestibule.audit;
end if;
end $vestibule$;
",
        steps.chain(repairs).collect::<Vec<_>>().join("\n")
    )
}

impl AdminDb {
    /// Applies what is missing, and gives what that was. Columns and indexes come first and stay if
    /// it is interrupted; the rest is all or nothing. It also rebuilds an index that is lost.
    pub async fn migrate(
        &self,
        report: impl Fn(MigrationProgress),
    ) -> Result<Vec<&'static Migration>> {
        // The connection leaves the pool, so that an error closes it and ends its transaction.
        let client = Object::take(self.client().await?);
        begin_alone(&client, &report).await?;

        let begun = "to_regclass('vestibule.migrations') is not null";
        let applied: Vec<i32> = match select(&client, begun).await? {
            true => select(&client, "vestibule.applied_migrations()").await?,
            false => Vec::new(),
        };
        let missing = missing_from(&applied);

        let columns = (missing.iter())
            .flat_map(|migration| Addition::all_in(migration))
            .filter(|addition| matches!(addition.step, EarlyStep::Columns(..)));
        let mut due = Vec::new();
        for addition in columns.chain(indexes()) {
            if select(&client, &addition.is_due()).await? {
                due.push(addition);
            }
        }
        if !due.is_empty() {
            // Drops the last query's snapshot, which a build would wait for.
            client.batch_execute("select").await?;
            self.add_ahead(&due, &report).await?;
        }

        if !missing.is_empty() {
            let sql: String = missing.iter().copied().map(with_its_locks).collect();
            let attempt = format!("savepoint attempt; {} {sql}", prepare_to_lock());
            until_locked(&client, &attempt, "rollback to attempt", &report).await?;
        }
        client.batch_execute("commit").await?;
        Ok(missing)
    }

    /// Uses a second connection, since the first holds the migration lock in a transaction, as a
    /// transaction pooler requires.
    async fn add_ahead(&self, due: &[Addition], report: &impl Fn(MigrationProgress)) -> Result<()> {
        // The connection leaves the pool, so that its settings end with it.
        let client = Object::take(self.client().await?);
        if self.has_own_backend(&client).await? {
            let lift = format!("select set_config(name, '0', false) from {TIME_LIMITS}");
            client.batch_execute(&lift).await?;
        }
        for addition in due {
            match addition.step {
                EarlyStep::Columns(..) => {
                    let attempt =
                        format!("begin; {} {} commit", prepare_to_lock(), addition.statement);
                    until_locked(&client, &attempt, "rollback", report).await?;
                }
                EarlyStep::Index(table, name) => {
                    build_index(&client, table, name, addition, report).await?
                }
            }
        }
        Ok(())
    }

    /// Whether the client has a Postgres backend to itself. A transaction pooler would pass a setting
    /// on to its other clients. It is detected when a client moves to another backend, or two clients
    /// share one.
    async fn has_own_backend(&self, client: &Client) -> Result<bool> {
        let other = self.client().await?;
        let backend = async |client| select::<i32>(client, "pg_backend_pid()").await;
        let own = backend(client).await?;
        Ok(backend(client).await? == own && backend(&other).await? != own)
    }

    /// The indexes that were dropped, or whose build was interrupted.
    pub async fn missing_indexes(&self) -> Result<Vec<String>> {
        let name_if_due = |index: Addition| {
            let (is_due, name) = (index.is_due(), index.index_name()?);
            Some(format!("case when {is_due} then '{name}' end"))
        };
        let names: Vec<_> = indexes().filter_map(name_if_due).collect();
        let sql = format!("select array_remove(array[{}], null)", names.join(", "));
        self.value(&sql, &[]).await
    }
}

/// Begins a transaction that holds the migration lock. It asks again instead of waiting in
/// Postgres, where it would hold a snapshot that the other's index build has to wait for.
async fn begin_alone(client: &Client, report: impl Fn(MigrationProgress)) -> Result<()> {
    // Read committed, so that a second `migrate` sees what the first one did.
    let begin = format!(
        "begin isolation level read committed; select set_config(name, '0', true) from {TIME_LIMITS}"
    );
    let mut reason = Some(MigrationProgress::WaitingForMigration);
    loop {
        client.batch_execute(&begin).await?;
        let lock = format!("pg_try_advisory_xact_lock({MIGRATION_LOCK})");
        if select(client, &lock).await? {
            return Ok(());
        }
        client.batch_execute("rollback").await?;
        pause(&mut reason, &report).await;
    }
}

async fn build_index(
    client: &Client,
    table: &str,
    name: &'static str,
    index: &Addition,
    report: impl Fn(MigrationProgress),
) -> Result<()> {
    // Postgres goes on with the build of a `migrate` that was killed.
    let under_way = format!(
        "exists (select from pg_stat_progress_create_index
                 where datname = current_database() and relid = 'vestibule.{table}'::regclass)"
    );
    let mut reason = Some(MigrationProgress::WaitingForMigration);
    while select(client, &under_way).await? {
        pause(&mut reason, &report).await;
    }
    if select(client, &index.is_due()).await? {
        report(MigrationProgress::Building(name));
        // No transaction can hold these statements, so each is sent alone.
        for statement in [
            format!("drop index concurrently if exists vestibule.{name}"),
            index.statement.replacen("index ", "index concurrently ", 1),
            // Without statistics of its columns, the planner misjudges a new index.
            format!("analyze vestibule.{table}"),
        ] {
            client.batch_execute(&statement).await?;
        }
    }
    Ok(())
}

async fn until_locked(
    client: &Client,
    attempt: &str,
    undo: &str,
    report: impl Fn(MigrationProgress),
) -> Result<()> {
    const IN_THE_WAY: [SqlState; 2] = [
        SqlState::LOCK_NOT_AVAILABLE,
        SqlState::T_R_DEADLOCK_DETECTED,
    ];
    let mut reason = Some(MigrationProgress::WaitingForLock);
    while let Err(error) = client.batch_execute(attempt).await {
        let undone = client.batch_execute(undo).await;
        if undone.is_err() || !error.code().is_some_and(|code| IN_THE_WAY.contains(code)) {
            return Err(error.into());
        }
        pause(&mut reason, &report).await;
    }
    Ok(())
}

/// Sleeps, and reports the reason before the first pause only.
async fn pause(reason: &mut Option<MigrationProgress>, report: impl Fn(MigrationProgress)) {
    if let Some(step) = reason.take() {
        report(step);
    }
    sleep(PAUSE).await;
}

/// The locks last until the transaction ends, so they are taken no sooner than needed.
fn with_its_locks(migration: &Migration) -> String {
    let sql = skipping_those_made(migration);
    if sql.contains("create trigger") {
        return format!("do $$ begin {LOCK_FOR_TRIGGERS} end $$;\n{sql}");
    }
    sql
}

fn prepare_to_lock() -> String {
    format!("do $$ declare relation text; begin {PREPARE_TO_LOCK} end $$;")
}

async fn select<T: FromSqlOwned>(client: &Client, expression: &str) -> Result<T> {
    let sql = format!("select {expression}");
    Ok(client.query_typed_one(&sql, &[]).await?.try_get(0)?)
}
