//! The lease that makes a refresh happen once.

use std::time::Duration;

use super::{Db, DbError, Result, SessionKey};

pub enum Claim {
    Claimed {
        encrypted: Vec<u8>,
        failures: u32,
    },
    /// The row is newer than the caller's copy, or gone.
    Changed,
    /// Another instance holds the lease.
    Running,
    /// The last try failed, and the next is not yet due.
    Resting,
}

impl Db {
    pub async fn claim_refresh(
        &self,
        key: SessionKey,
        version: i32,
        lease: Duration,
    ) -> Result<Claim> {
        let sql = "select * from vestibule.claim_refresh($1, $2, $3)";
        let row = self
            .row(sql, &[&key.bytes(), &version, &lease.as_secs_f64()])
            .await?;
        Ok(match row.try_get("outcome")? {
            "claimed" => Claim::Claimed {
                encrypted: row.try_get("sealed")?,
                failures: row.try_get::<_, i32>("failures")?.unsigned_abs(),
            },
            "changed" => Claim::Changed,
            "running" => Claim::Running,
            "resting" => Claim::Resting,
            _ => return Err(DbError::UnexpectedAnswer),
        })
    }

    pub async fn store_refresh(
        &self,
        key: SessionKey,
        version: i32,
        encrypted: &[u8],
        email: &str,
    ) -> Result<()> {
        self.run(
            "select vestibule.store_refresh($1, $2, $3, $4)",
            &[&key.bytes(), &version, &encrypted, &email],
        )
        .await
    }

    /// Returns false if the session has changed, or is just being changed.
    pub async fn outdate_session(&self, key: SessionKey, version: i32) -> Result<bool> {
        let sql = "select vestibule.outdate_session($1, $2)";
        self.value(sql, &[&key.bytes(), &version]).await
    }

    pub async fn postpone_refresh(
        &self,
        key: SessionKey,
        version: i32,
        by: Duration,
    ) -> Result<()> {
        self.run(
            "select vestibule.postpone_refresh($1, $2, $3)",
            &[&key.bytes(), &version, &by.as_secs_f64()],
        )
        .await
    }
}
