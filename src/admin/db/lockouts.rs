//! Reading and emptying the counters that lock a user out.

use std::time::Duration;

use uuid::Uuid;

use super::AdminDb;
use crate::infra::db::{Param, RateLimit, Result, seconds};

impl AdminDb {
    /// How long the fullest of `limits` still refuses, or `None` if none is full.
    pub async fn time_until_room(&self, limits: &[RateLimit]) -> Result<Option<Duration>> {
        let (counts, periods) = RateLimit::rates(limits);
        let sql = "select vestibule.lockout_seconds($1, $2, $3)";
        let params: [&dyn Param; _] = [&RateLimit::ids(limits), &counts, &periods];
        Ok(self.value::<Option<f64>>(sql, &params).await?.map(seconds))
    }

    /// `user_id`, `email` and `detail` are for the audit trail.
    pub async fn forget_attempts(
        &self,
        limits: &[RateLimit],
        user_id: Option<Uuid>,
        email: Option<&str>,
        detail: &str,
    ) -> Result<()> {
        let sql = "select vestibule.forget_attempts($1, $2, $3, $4)";
        self.run(sql, &[&RateLimit::ids(limits), &user_id, &email, &detail])
            .await
    }
}
