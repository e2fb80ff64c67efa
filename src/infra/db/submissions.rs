//! Forms that are being answered, or were a moment ago.

use std::time::Duration;

use uuid::Uuid;

use super::{Db, Params, Result, row_struct};

row_struct! {
    pub struct SubmissionRow {
        /// The request that answers the form.
        pub holder: Uuid,
        /// The encrypted response, once there is one.
        pub outcome: Option<Vec<u8>>,
    }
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
        let params: Params = &[&key, &holder, &replaces, &lease];
        self.call("claim_submission", params).await
    }

    /// Extends an unanswered claim, and stores its `outcome` if there is one.
    pub async fn keep_submission(
        &self,
        key: &[u8],
        holder: Uuid,
        outcome: Option<&[u8]>,
        span: Duration,
    ) -> Result<()> {
        let params: Params = &[&key, &holder, &outcome, &span];
        self.call("keep_submission", params).await
    }

    pub async fn release_submission(&self, key: &[u8], holder: Uuid) -> Result<()> {
        self.call("release_submission", &[&key, &holder]).await
    }
}
