//! Whether Postgres is of use, and which pooled connections are not.
//!
//! A connection keeps the server that it reached and the settings that its role had when it opened. So
//! it can stay read-only, or on a standby, long after a new one would work.

use std::{sync::Arc, time::Duration};

use deadpool_postgres::{Hook, HookError};
use parking_lot::Mutex;
use tokio::time::Instant;

use super::{Db, Params, Result, SERVICE_DEADLINE};

/// A connection that opens this soon after a fault may have it too. Heartbeats come more often, so
/// this covers all that open while the fault lasts.
const SUSPECT_FOR: Duration = Duration::from_secs(5);
/// How long a suspect connection is used, so that a lasting fault does not cost one for each statement.
const SUSPECT_LIFETIME: Duration = Duration::from_secs(1);

/// A variant's name is what `/health` calls it.
#[derive(Debug, Clone, Copy, PartialEq, strum::IntoStaticStr)]
#[strum(serialize_all = "kebab-case")]
pub enum PostgresHealth {
    Ok,
    /// Cached sessions pass, but none can begin, be refreshed or end.
    ReadOnly,
    Unavailable,
}

impl PostgresHealth {
    pub fn is_ok(self) -> bool {
        self == Self::Ok
    }
}

/// When a connection last showed a fault that a new one might not have.
#[derive(Clone, Default)]
pub(super) struct LatestFault(Arc<Mutex<Option<Instant>>>);

impl LatestFault {
    pub fn note(&self) {
        *self.0.lock() = Some(Instant::now());
    }

    /// Has the pool replace a suspect connection when it is next asked for it.
    pub fn replacing_suspects(&self) -> Hook {
        let latest = self.clone();
        Hook::sync_fn(move |_, connection| {
            let since_fault = latest.0.lock().map(|at| at.elapsed());
            match since_fault.is_some_and(|since| is_replaced(connection.age(), since)) {
                true => Err(HookError::message("the connection is suspect")),
                false => Ok(()),
            }
        })
    }
}

fn is_replaced(age: Duration, since_fault: Duration) -> bool {
    age >= SUSPECT_LIFETIME && since_fault < age + SUSPECT_FOR
}

impl Db {
    pub async fn is_read_only(&self) -> Result<bool> {
        self.ask_if_read_only("", &[]).await
    }

    /// `clause` follows the question in the same statement.
    pub(super) async fn ask_if_read_only(&self, clause: &str, params: Params<'_>) -> Result<bool> {
        let sql = format!("select current_setting('transaction_read_only')::bool {clause}");
        let is_read_only = self.value(&sql, params).await?;
        if is_read_only {
            self.latest_fault.note();
        }
        Ok(is_read_only)
    }

    /// Asks Postgres now, for a process that sends no heartbeats.
    pub async fn health(&self) -> PostgresHealth {
        let impatient = Self {
            deadline: SERVICE_DEADLINE,
            ..self.clone()
        };
        // Looking up a name in the schema takes the right to use it.
        let with_rights = "where 'vestibule.sessions'::regclass is not null";
        match impatient.ask_if_read_only(with_rights, &[]).await {
            Ok(false) => PostgresHealth::Ok,
            Ok(true) => PostgresHealth::ReadOnly,
            Err(_) => PostgresHealth::Unavailable,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn connections_from_before_a_fault_and_soon_after_it_last_a_second() {
        // Times in milliseconds, with the fault at 60,000.
        for (opened, now, replaced) in [
            (0, 60_000, true),
            (0, 9_000_000, true),
            (59_500, 60_000, false),
            (59_500, 60_500, true),
            (64_000, 64_999, false),
            (64_000, 9_000_000, true),
            (65_000, 9_000_000, false),
        ] {
            let [age, since_fault] = [now - opened, now - 60_000].map(Duration::from_millis);
            assert_eq!(is_replaced(age, since_fault), replaced, "{opened}, {now}");
        }
    }
}
