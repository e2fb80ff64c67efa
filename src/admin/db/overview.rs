//! Figures about all users.

use std::time::{Duration, SystemTime};

use tokio_postgres::Row;
use uuid::Uuid;

use super::AdminDb;
use crate::infra::db::{FromRow, Params, Result, row_struct};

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

row_struct! {
    pub struct ActiveUser {
        pub user_id: Uuid,
        pub email: String,
        pub last_seen_at: SystemTime,
    }
}

row_struct! {
    pub struct DayCounts {
        /// The midnight in UTC with which the day begins.
        pub day: SystemTime,
        pub logins: i64,
        pub failures: i64,
        pub lockouts: i64,
    }
}

impl AdminDb {
    /// Counts the users who have used a live session `within` this time, and names `shown` of them.
    pub async fn active_users(&self, within: Duration, shown: usize) -> Result<ActiveUsers> {
        let params: Params = &[&within, &SESSIONS_LOOKED_AT];
        let rows: Vec<Row> = self.list("active_users", params).await?;
        let latest = rows.iter().take(shown).map(ActiveUser::from_row);
        Ok(ActiveUsers {
            count: rows.len(),
            more: rows.first().map_or(Ok(false), |row| row.try_get("more"))?,
            latest: latest.collect::<Result<_>>()?,
        })
    }

    /// One entry for each of the last `days`, 31 at most, and today last.
    pub async fn logins_by_day(&self, days: u8) -> Result<Vec<DayCounts>> {
        self.list("logins_by_day", &[&i32::from(days)]).await
    }
}
