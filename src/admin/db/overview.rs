//! Figures about all users.

use std::time::{Duration, SystemTime};

use uuid::Uuid;

use super::AdminDb;
use crate::infra::db::Result;

/// Active users are counted from at most this many sessions, so that the query costs the same on any
/// site.
const SESSIONS_LOOKED_AT: i32 = 1000;

pub struct ActiveUsers {
    pub count: usize,
    /// Whether some users were not counted, so that `count` means "at least".
    pub more: bool,
    /// The most recently active users, the latest first.
    pub latest: Vec<ActiveUser>,
}

pub struct ActiveUser {
    pub user_id: Uuid,
    pub email: String,
    pub last_seen_at: SystemTime,
}

pub struct DayCounts {
    /// The midnight in UTC with which the day begins.
    pub day: SystemTime,
    pub logins: i64,
    pub failures: i64,
    pub lockouts: i64,
}

impl AdminDb {
    /// Counts the users who have used a live session `within` this time, and names `shown` of them.
    pub async fn active_users(&self, within: Duration, shown: usize) -> Result<ActiveUsers> {
        let sql = "select * from vestibule.active_users($1, $2)";
        let rows = self
            .rows(sql, &[&within.as_secs_f64(), &SESSIONS_LOOKED_AT])
            .await?;
        let latest = rows.iter().take(shown).map(|row| {
            Ok(ActiveUser {
                user_id: row.try_get("user_id")?,
                email: row.try_get("email")?,
                last_seen_at: row.try_get("last_seen_at")?,
            })
        });
        Ok(ActiveUsers {
            count: rows.len(),
            more: rows.first().map_or(Ok(false), |row| row.try_get("more"))?,
            latest: latest.collect::<Result<_>>()?,
        })
    }

    /// One entry for each of the last `days`, 31 at most, and today last.
    pub async fn logins_by_day(&self, days: u8) -> Result<Vec<DayCounts>> {
        let sql = "select * from vestibule.logins_by_day($1)";
        let rows = self.rows(sql, &[&i32::from(days)]).await?;
        rows.iter()
            .map(|row| {
                Ok(DayCounts {
                    day: row.try_get("day")?,
                    logins: row.try_get("logins")?,
                    failures: row.try_get("failures")?,
                    lockouts: row.try_get("lockouts")?,
                })
            })
            .collect()
    }
}
