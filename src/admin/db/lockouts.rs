//! Reading and emptying the counters that lock a user out.

use std::time::Duration;

use uuid::Uuid;

use super::AdminDb;
use crate::infra::db::{Params, RateLimit, Result, seconds};

impl AdminDb {
    /// How long the fullest of `limits` still refuses, or `None` if none is full.
    pub async fn time_until_room(&self, limits: &[RateLimit]) -> Result<Option<Duration>> {
        let (counts, periods) = RateLimit::rates(limits);
        let params: Params = &[&RateLimit::ids(limits), &counts, &periods];
        let wait: Option<f64> = self.call("lockout_seconds", params).await?;
        Ok(wait.map(seconds))
    }

    /// `user_id`, `email` and `detail` are for the audit trail.
    pub async fn forget_attempts(
        &self,
        limits: &[RateLimit],
        user_id: Option<Uuid>,
        email: Option<&str>,
        detail: &str,
    ) -> Result<()> {
        let params: Params = &[&RateLimit::ids(limits), &user_id, &email, &detail];
        self.call("forget_attempts", params).await
    }
}
