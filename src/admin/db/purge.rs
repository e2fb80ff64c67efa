//! Removing what has expired.

use std::time::Duration;

use super::{
    AdminDb,
    rows::{FromRow, from_row},
};
use crate::infra::db::Result;

#[derive(Default)]
pub struct Purged {
    pub sessions: i64,
    pub audit_rows: i64,
    pub other_rows: i64,
}

from_row!(Purged: sessions, audit_rows, other_rows);

impl AdminDb {
    pub async fn purge_batch(&self, batch: i32, audit_retention: Duration) -> Result<Purged> {
        let sql = "select * from vestibule.purge($1, make_interval(secs => $2))";
        let seconds = audit_retention.as_secs_f64();
        Purged::from_row(&self.row(sql, &[&batch, &seconds]).await?)
    }
}
