//! The embedded migrations.

use std::time::SystemTime;

use super::{Db, Result};

pub struct Migration {
    pub version: i32,
    pub name: &'static str,
    pub sql: &'static str,
}

macro_rules! migrations {
    ($($version:literal => $name:literal,)*) => {
        &[$(Migration { version: $version, name: $name, sql: include_str!(concat!("../../../sql/", $name, ".sql")) }),*]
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
    27 => "0027_session_lengths",
    28 => "0028_one_user",
    29 => "0029_revoked_by_admins",
    30 => "0030_verified_emails",
    31 => "0031_revoked_jwts",
    32 => "0032_session_ids",
    33 => "0033_admin_rights",
    34 => "0034_upgrade_notices",
};

/// A newer schema is fine: during an upgrade the previous release runs against it.
pub fn missing_from(applied: &[i32]) -> Vec<&'static Migration> {
    ALL.iter()
        .filter(|migration| !applied.contains(&migration.version))
        .collect()
}

impl Db {
    /// Whether the optional triggers are installed, from a file that did not yet revoke JWTs.
    pub async fn has_outdated_triggers(&self) -> Result<bool> {
        let sql = "select exists (
            select from pg_proc where oid = to_regproc('vestibule.follow_supabase_auth') and prosrc !~ 'revoke_jwts'
        )";
        self.value(sql, &[]).await
    }

    /// When this migration was applied, unless that was part of a new installation.
    pub async fn upgraded_at(&self, version: i32) -> Result<Option<SystemTime>> {
        self.value("select vestibule.upgraded_at($1)", &[&version])
            .await
    }

    pub async fn missing_migrations(&self) -> Result<Vec<&'static Migration>> {
        Ok(missing_from(
            &self
                .value::<Vec<i32>>("select vestibule.applied_migrations()", &[])
                .await?,
        ))
    }
}
