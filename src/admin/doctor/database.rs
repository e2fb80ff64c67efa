//! The database, as the service and the operator's commands will find it.

use std::time::Duration;

use tokio::time::timeout;
use tokio_postgres::{config::SslMode, error::SqlState};
use uuid::Uuid;

use super::{Report, Topic, members};
use crate::{
    admin::db::AdminDb,
    auth::local_accounts::Record,
    domain::token::Encrypted,
    infra::{
        clock,
        config::{DatabaseUrl, Settings, Source, Verification, audit_retention},
        db,
        db::Announcement,
    },
};

const CLOCK_TOLERANCE: Duration = Duration::from_secs(5);
const NOTIFICATION_PATIENCE: Duration = Duration::from_secs(5);

/// The settings that `serve` does not read. A machine that only serves has neither URL.
pub struct Commands {
    admin: Option<DatabaseUrl>,
    purge: Option<DatabaseUrl>,
    retention: Duration,
}

impl Commands {
    pub fn read(source: &Source) -> Self {
        Self {
            admin: source.optional("VESTIBULE_ADMIN_DATABASE_URL", DatabaseUrl::parse),
            purge: source.optional("VESTIBULE_PURGE_DATABASE_URL", DatabaseUrl::parse),
            retention: audit_retention(source),
        }
    }
}

pub async fn check(
    settings: &Settings,
    commands: &Commands,
    report: &Report,
) -> anyhow::Result<()> {
    check_encryption(&settings.database.url, report.about("encryption"));
    let db = AdminDb::for_command(&settings.database.url)?;
    match check_for_service(&db, settings, report).await {
        Ok(true) => check_for_commands(commands, settings, report).await?,
        Ok(false) => {}
        Err(error) => fail(report.about("database"), &error),
    }
    Ok(())
}

async fn check_for_commands(
    commands: &Commands,
    settings: &Settings,
    report: &Report,
) -> db::Result<()> {
    if let Some(url) = &commands.purge {
        let (db, topic) = (AdminDb::for_command(url)?, report.about("purge role"));
        // A batch of none removes nothing.
        match db.purge_batch(0, commands.retention).await {
            Ok(_) => topic.pass("it can purge"),
            Err(error) => fail(topic, &error),
        }
    }
    if let Some(url) = &commands.admin
        && let Err(error) = check_accounts(&AdminDb::for_command(url)?, settings, report).await
    {
        fail(report.about("admin role"), &error);
    }
    Ok(())
}

fn fail(topic: Topic, error: &db::DbError) {
    let otherwise = "check the database URL, and that this machine can reach the server";
    topic.fail(error, error.hint().unwrap_or(otherwise));
}

fn check_encryption(url: &DatabaseUrl, topic: Topic) {
    let verified = url.config.get_ssl_mode() == SslMode::Require
        && !matches!(url.verification, Verification::None);
    if !verified && !url.is_local() {
        topic.warn(
            "nothing proves that the server which answers is your Postgres",
            "add sslmode=verify-full&sslrootcert=FILE to the database URL",
        );
    }
}

/// Returns whether the service could work.
async fn check_for_service(db: &AdminDb, settings: &Settings, report: &Report) -> db::Result<bool> {
    let connected = format!("connected as {}", db.login_role().await?);
    report.about("database").pass(connected);
    if !takes_writes(db, report.about("database")).await? {
        return Ok(false);
    }
    check_clock(db, report.about("clock")).await?;
    if !check_schema(db, report).await? || !check_privileges(db, report.about("privileges")).await?
    {
        return Ok(false);
    }
    check_indexes(db, report.about("indexes")).await?;
    check_notifications(db, report.about("notifications")).await?;
    if let Some(function) = &settings.identity.role_function {
        let answer = db.role_of(function, Uuid::nil()).await;
        report_call(function, answer.err(), report.about("role function"));
    }
    if let Some(function) = &settings.identity.groups_function {
        check_groups_function(db, function, report.about("groups function")).await?;
    }
    if let Some(function) = &settings.identity.member_function {
        members::check(db, function, report.about("member function")).await;
    }
    Ok(true)
}

async fn takes_writes(db: &AdminDb, topic: Topic<'_>) -> db::Result<bool> {
    let is_read_only = db.is_read_only().await?;
    if is_read_only {
        topic.fail("Postgres is read-only for this role", db::READ_ONLY_HINT);
    }
    Ok(!is_read_only)
}

async fn check_clock(db: &AdminDb, topic: Topic<'_>) -> db::Result<()> {
    let earliest = clock::now() - CLOCK_TOLERANCE;
    let theirs = db.now().await?;
    if !(earliest..clock::now() + CLOCK_TOLERANCE).contains(&theirs) {
        topic.warn(
            "this machine and Postgres disagree about the time, so sessions end early or late",
            "turn on time synchronisation on both",
        );
    }
    Ok(())
}

async fn check_schema(db: &AdminDb, report: &Report) -> db::Result<bool> {
    let lack = match db.missing_migrations().await {
        Ok(missing) if missing.is_empty() => {
            report.about("schema").pass("up to date");
            return Ok(true);
        }
        Ok(missing) => {
            let names: Vec<_> = missing.iter().map(|migration| migration.name).collect();
            format!("it lacks {}", names.join(", "))
        }
        Err(error) => match error.state() {
            Some(&SqlState::INVALID_SCHEMA_NAME | &SqlState::UNDEFINED_FUNCTION) => {
                "it is missing".into()
            }
            Some(&SqlState::INSUFFICIENT_PRIVILEGE) => {
                cannot_serve(report.about("privileges"));
                return Ok(false);
            }
            _ => return Err(error),
        },
    };
    let fix = "run `vestibule migrate` as the database's owner";
    report.about("schema").fail(lack, fix);
    Ok(false)
}

async fn check_indexes(db: &AdminDb, topic: Topic<'_>) -> db::Result<()> {
    let missing = db.missing_indexes().await?.join(", ");
    if !missing.is_empty() {
        topic.warn(
            format!("these are missing or invalid, so some queries read whole tables: {missing}"),
            "run `vestibule migrate` as the database's owner; it builds them beside the running service",
        );
    }
    Ok(())
}

fn cannot_serve(topic: Topic) {
    topic.fail(
        "the database role cannot serve",
        "grant it vestibule_service, or use the URL from `vestibule migrate --login-roles`",
    );
}

async fn check_privileges(db: &AdminDb, topic: Topic<'_>) -> db::Result<bool> {
    let privileges = db.privileges().await?;
    if !privileges.can_serve {
        cannot_serve(topic);
    } else if privileges.beyond_serving {
        topic.warn(
            "the database role can do more than serving needs",
            "use the URL from `vestibule migrate --login-roles`",
        );
    } else {
        topic.pass("the database role can serve, and no more");
    }
    let outsiders = db.outsiders_with_access().await?.join(", ");
    if !outsiders.is_empty() {
        topic.fail(
            format!("the schema is open to {outsiders}"),
            format!("run `revoke all on schema vestibule from {outsiders}`, and grant them no vestibule_ role"),
        );
    }
    Ok(privileges.can_serve)
}

async fn check_notifications(db: &AdminDb, topic: Topic<'_>) -> db::Result<()> {
    let name = rand::random();
    let mut listener = db.listen(name).await?;
    db.heartbeat(name, 0).await?;
    let echo = async {
        while let Some(notice) = listener.next().await {
            if matches!(notice, Announcement::Beat(_)) {
                return true;
            }
        }
        false
    };
    if timeout(NOTIFICATION_PATIENCE, echo).await == Ok(true) {
        topic.pass("they arrive, so a logout holds everywhere at once");
    } else {
        topic.warn(
            "none arrives, as behind a transaction pooler, so a revocation takes up to 5 seconds",
            "connect directly or through the session pooler: port 5432 on Supabase, not 6543",
        );
    }
    Ok(())
}

async fn check_groups_function(db: &AdminDb, function: &str, topic: Topic<'_>) -> db::Result<()> {
    let answer = db.groups_of(function, Uuid::nil()).await;
    if matches!(answer, Err(db::DbError::NotGroups))
        || answer.is_ok() && db.gives_no_names(function).await?
    {
        let fix = "have it return `setof text` or `text[]`, or the same of an enum";
        topic.fail(db::DbError::NotGroups, fix);
    } else {
        report_call(function, answer.err(), topic);
    }
    Ok(())
}

/// `error` is what one of the operator's functions gave when it was asked about nobody.
fn report_call(function: &str, error: Option<db::DbError>, topic: Topic) {
    match error {
        // A function may well object to a user who does not exist.
        Some(error) if !matches!(error.state(), Some(&SqlState::RAISE_EXCEPTION | &SqlState::NO_DATA_FOUND)) => topic.fail(
            error,
            format!("create {function}(uuid) as security definer, and grant vestibule_service usage on its schema and execute on it"),
        ),
        _ => topic.pass("it can be called"),
    }
}

async fn check_accounts(db: &AdminDb, settings: &Settings, report: &Report) -> db::Result<()> {
    takes_writes(db, report.about("admin role")).await?;
    let topic = report.about("local accounts");
    let rows = db.list_local_accounts().await?;
    let unusable: Vec<_> = rows
        .iter()
        .filter(|row| Record::decrypt(&row.encrypted, &row.email, &settings.keyring).is_none())
        .map(|row| row.email.as_str())
        .collect();
    if !unusable.is_empty() {
        topic.fail(
            format!("none of the secrets opens {}", unusable.join(", ")),
            "list the earlier secret in VESTIBULE_ACCEPTED_SECRETS and run `vestibule user reseal`, or remove them",
        );
    } else if rows.is_empty() && settings.supabase.is_none() {
        topic.fail(
            "there is none, and no Supabase project, so nobody can log in",
            "set SUPABASE_URL and SUPABASE_ANON_KEY, or run `vestibule user add`",
        );
    } else {
        topic.pass(rows.len());
    }
    Ok(())
}
