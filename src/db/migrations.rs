//! The embedded migrations.

use super::{Db, Result};

pub struct Migration {
    pub version: i32,
    pub name: &'static str,
    pub sql: &'static str,
}

macro_rules! migrations {
    ($($version:literal => $name:literal,)*) => {
        &[$(Migration { version: $version, name: $name, sql: include_str!(concat!("../../sql/", $name, ".sql")) }),*]
    };
}

pub const ALL: &[Migration] = migrations! {
    1 => "0001_schema",
    2 => "0002_audit",
    3 => "0003_limits",
    4 => "0004_sessions",
    5 => "0005_refresh",
    6 => "0006_purge",
    7 => "0007_api_tokens",
    8 => "0008_local_accounts",
    9 => "0009_journeys",
    10 => "0010_operator",
    11 => "0011_limits",
    12 => "0012_submissions",
    13 => "0013_step_up",
    14 => "0014_first_proofs",
    15 => "0015_watching",
    16 => "0016_quotas",
    17 => "0017_groups",
    18 => "0018_user_notices",
    19 => "0019_sso",
    20 => "0020_hand_overs",
    21 => "0021_personal_tokens",
    22 => "0022_factor_kinds",
    23 => "0023_email_changes",
    24 => "0024_sso_records",
    25 => "0025_pages",
    26 => "0026_admins",
};

/// A newer schema is fine: during an upgrade the previous release runs against it.
fn missing_from(applied: &[i32]) -> Vec<&'static Migration> {
    ALL.iter()
        .filter(|migration| !applied.contains(&migration.version))
        .collect()
}

const MIGRATION_LOCK: &str = "pg_advisory_xact_lock(hashtext('vestibule migrate'))";

/// One statement that does what [`Db::migrate`] does, for an SQL editor or psql.
pub fn script() -> String {
    let steps = ALL.iter().map(|Migration { version, name, sql }| {
        format!(
            "if {version} <> all (applied) then execute $sql_{name}$\n{sql}$sql_{name}$; end if;\n"
        )
    });
    format!(
        "-- Vestibule's schema. It applies what is missing, all or nothing, so it can be run again.
do $vestibule$
declare
    applied integer[] := '{{}}';
begin
perform {MIGRATION_LOCK};
if to_regclass('vestibule.migrations') is not null then
    applied := vestibule.applied_migrations();
end if;

{}
end $vestibule$;
",
        steps.collect::<Vec<_>>().join("\n")
    )
}

impl Db {
    /// Applies what is missing, all or nothing, and gives what that was.
    pub async fn migrate(&self) -> Result<Vec<&'static Migration>> {
        let mut client = self.pool.get().await?;
        let transaction = client.transaction().await?;
        // A second `migrate` waits here, and must then see what the first one did.
        let lock =
            format!("set transaction isolation level read committed; select {MIGRATION_LOCK}");
        transaction.batch_execute(&lock).await?;

        let begun =
            "select from pg_tables where schemaname = 'vestibule' and tablename = 'migrations'";
        let applied: Vec<i32> = if transaction.query_typed(begun, &[]).await?.is_empty() {
            Vec::new()
        } else {
            transaction
                .query_typed_one("select vestibule.applied_migrations()", &[])
                .await?
                .try_get(0)?
        };
        let missing = missing_from(&applied);
        for migration in &missing {
            transaction.batch_execute(migration.sql).await?;
        }
        transaction.commit().await?;
        Ok(missing)
    }

    pub async fn missing_migrations(&self) -> Result<Vec<&'static Migration>> {
        Ok(missing_from(
            &self
                .value::<Vec<i32>>("select vestibule.applied_migrations()", &[])
                .await?,
        ))
    }
}
