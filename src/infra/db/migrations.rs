//! The embedded migrations, and which of them a database has.

use std::time::SystemTime;

use EarlyStep::{Columns, Index};

use super::{Db, Result};

pub struct Migration {
    pub version: i32,
    pub name: &'static str,
    pub sql: &'static str,
    /// Every statement of `sql` that adds columns or an index, in order. `migrate` runs these ahead
    /// of the migrations' transaction, so each must work without the rest of its file.
    pub early_steps: &'static [EarlyStep],
}

#[derive(Clone, Copy)]
pub enum EarlyStep {
    /// An `alter table`, by its table and the first column that it adds.
    Columns(&'static str, &'static str),
    /// A `create index`, by its table and its name.
    Index(&'static str, &'static str),
}

macro_rules! migrations {
    ($($version:literal => $name:literal $([$($step:expr),+ $(,)?])?,)*) => {
        &[$(Migration {
            version: $version,
            name: $name,
            sql: include_str!(concat!("../../../sql/", $name, ".sql")),
            early_steps: &[$($($step),+)?],
        }),*]
    };
}

pub const ALL: &[Migration] = migrations! {
    1 => "0001_schema",
    2 => "0002_audit" [
        Index("audit", "audit_by_time"),
        Index("audit", "audit_by_user"),
    ],
    3 => "0003_limits" [Index("limits", "limits_by_expiry")],
    4 => "0004_sessions" [
        Index("sessions", "sessions_by_user"),
        Index("sessions", "sessions_by_end"),
        Index("sessions", "sessions_by_token_name"),
    ],
    5 => "0005_refresh",
    6 => "0006_purge" [Index("pending_logins", "pending_logins_by_expiry")],
    7 => "0007_api_tokens" [Columns("sessions", "token_role")],
    8 => "0008_local_accounts",
    9 => "0009_journeys",
    10 => "0010_operator",
    11 => "0011_limits",
    12 => "0012_submissions" [Index("submissions", "submissions_by_expiry")],
    13 => "0013_step_up" [
        Columns("sessions", "next_key"),
        Index("sessions", "sessions_by_next_key"),
        Index("sessions", "sessions_by_previous_key"),
        Columns("pending_logins", "claimed"),
    ],
    14 => "0014_first_proofs" [
        Index("first_proofs", "first_proofs_by_voiding"),
        Index("sign_ups", "sign_ups_by_expiry"),
    ],
    15 => "0015_watching",
    16 => "0016_quotas" [Columns("limits", "weights")],
    17 => "0017_groups" [Columns("sessions", "token_groups")],
    18 => "0018_user_notices",
    19 => "0019_sso",
    20 => "0020_hand_overs" [
        Index("hand_overs", "hand_overs_by_expiry"),
        Index("successors", "successors_by_expiry"),
    ],
    21 => "0021_personal_tokens" [
        Columns("sessions", "personal_name"),
        Index("sessions", "sessions_by_personal_name"),
    ],
    22 => "0022_factor_kinds",
    23 => "0023_email_changes",
    24 => "0024_sso_records",
    25 => "0025_pages" [
        Index("sessions", "sessions_by_handle"),
        Index("sessions", "sessions_by_email"),
        Index("sessions", "sessions_by_start"),
        Index("sessions", "sessions_by_activity"),
        Index("sessions", "personal_tokens_by_email"),
        Index("sessions", "personal_tokens_by_start"),
        Index("audit", "audit_by_event"),
        Index("audit", "audit_by_email"),
        Index("audit", "audit_by_address"),
    ],
    26 => "0026_admins",
    27 => "0027_session_lengths",
    28 => "0028_one_user",
    29 => "0029_revoked_by_admins",
    30 => "0030_verified_emails",
    31 => "0031_revoked_jwts" [
        Index("revoked_supabase_sessions", "revoked_supabase_sessions_by_age"),
        Columns("sessions", "rechecked_at"),
    ],
    32 => "0032_session_ids" [
        Columns("sessions", "method"),
        Columns("sessions", "passkey"),
    ],
    33 => "0033_admin_rights",
    34 => "0034_upgrade_notices",
    35 => "0035_unused_functions",
    36 => "0036_factor_changes",
    37 => "0037_busy_logins" [
        Index("guesses", "guesses_by_bucket"),
        Index("guesses", "guesses_by_age"),
        Columns("limits", "account"),
        Index("limits", "limits_by_account"),
    ],
    38 => "0038_no_jit",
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
        self.call("upgraded_at", &[&version]).await
    }

    pub async fn missing_migrations(&self) -> Result<Vec<&'static Migration>> {
        let applied: Vec<i32> = self.call("applied_migrations", &[]).await?;
        Ok(missing_from(&applied))
    }
}
