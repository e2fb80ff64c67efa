//! Forms that are being answered, or were a moment ago.

use std::time::Duration;

use uuid::Uuid;

use super::{Db, Result};

pub struct SubmissionRow {
    /// The request that answers the form.
    pub holder: Uuid,
    /// The encrypted response, once there is one.
    pub outcome: Option<Vec<u8>>,
}

impl Db {
    /// Claims the form for `holder`, unless another than `replaces` holds it.
    pub async fn claim_submission(
        &self,
        key: &[u8],
        holder: Uuid,
        replaces: Option<Uuid>,
        lease: Duration,
    ) -> Result<SubmissionRow> {
        let sql = "select * from vestibule.claim_submission($1, $2, $3, $4)";
        let row = self
            .row(sql, &[&key, &holder, &replaces, &lease.as_secs_f64()])
            .await?;
        Ok(SubmissionRow {
            holder: row.try_get("holder")?,
            outcome: row.try_get("outcome")?,
        })
    }

    /// Extends an unanswered claim, and stores its `outcome` if there is one.
    pub async fn keep_submission(
        &self,
        key: &[u8],
        holder: Uuid,
        outcome: Option<&[u8]>,
        span: Duration,
    ) -> Result<()> {
        let sql = "select vestibule.keep_submission($1, $2, $3, $4)";
        self.run(sql, &[&key, &holder, &outcome, &span.as_secs_f64()])
            .await
    }

    pub async fn release_submission(&self, key: &[u8], holder: Uuid) -> Result<()> {
        let sql = "select vestibule.release_submission($1, $2)";
        self.run(sql, &[&key, &holder]).await
    }
}
