//! Removing what has expired.

use std::time::Duration;

use super::AdminDb;
use crate::infra::db::{FromRow, Result, row_struct};

row_struct! {
    #[derive(Default)]
    pub struct Purged {
        pub sessions: i64,
        pub audit_rows: i64,
        pub other_rows: i64,
    }
}

impl AdminDb {
    pub async fn purge_batch(&self, batch: i32, audit_retention: Duration) -> Result<Purged> {
        let sql = "select * from vestibule.purge($1, make_interval(secs => $2))";

        Purged::from_row(&self.row(sql, &[&batch, &audit_retention]).await?)
    }
}
