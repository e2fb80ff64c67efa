//! Figures about all users.

use std::time::{Duration, SystemTime};

use uuid::Uuid;

use super::{
    AdminDb,
    rows::{FromRow, from_row},
};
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

from_row!(ActiveUser: user_id, email, last_seen_at);

pub struct DayCounts {
    /// The midnight in UTC with which the day begins.
    pub day: SystemTime,
    pub logins: i64,
    pub failures: i64,
    pub lockouts: i64,
}

from_row!(DayCounts: day, logins, failures, lockouts);

impl AdminDb {
    /// Counts the users who have used a live session `within` this time, and names `shown` of them.
    pub async fn active_users(&self, within: Duration, shown: usize) -> Result<ActiveUsers> {
        let sql = "select * from vestibule.active_users($1, $2)";
        let rows = self
            .rows(sql, &[&within.as_secs_f64(), &SESSIONS_LOOKED_AT])
            .await?;
        let latest = rows.iter().take(shown).map(ActiveUser::from_row);
        Ok(ActiveUsers {
            count: rows.len(),
            more: rows.first().map_or(Ok(false), |row| row.try_get("more"))?,
            latest: latest.collect::<Result<_>>()?,
        })
    }

    /// One entry for each of the last `days`, 31 at most, and today last.
    pub async fn logins_by_day(&self, days: u8) -> Result<Vec<DayCounts>> {
        let sql = "select * from vestibule.logins_by_day($1)";
        self.all(sql, &[&i32::from(days)]).await
    }
}
