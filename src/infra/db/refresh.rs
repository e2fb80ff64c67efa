//! The lease that makes a refresh happen once.

use std::time::Duration;

use tokio_postgres::Row;

use super::{Db, DbError, Params, Result, SessionKey};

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
        let params: Params = &[&key, &version, &lease];
        let row: Row = self.call("claim_refresh", params).await?;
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
        let params: Params = &[&key, &version, &encrypted, &email];
        self.call("store_refresh", params).await
    }

    /// Returns false if the session has changed, or is just being changed.
    pub async fn outdate_session(&self, key: SessionKey, version: i32) -> Result<bool> {
        self.call("outdate_session", &[&key, &version]).await
    }

    pub async fn postpone_refresh(
        &self,
        key: SessionKey,
        version: i32,
        by: Duration,
    ) -> Result<()> {
        self.call("postpone_refresh", &[&key, &version, &by]).await
    }
}
