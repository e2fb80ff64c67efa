//! Codes on their way to another host, and the ids that step-ups have replaced.

use std::time::{Duration, SystemTime};

use super::{Db, Result, SessionKey};

impl Db {
    /// Returns false if a code was already stored under this key.
    pub async fn offer_hand_over(
        &self,
        key: &[u8],
        encrypted: &[u8],
        span: Duration,
    ) -> Result<bool> {
        let sql = "select vestibule.offer_hand_over($1, $2, $3)";
        self.value(sql, &[&key, &encrypted, &span.as_secs_f64()])
            .await
    }

    pub async fn take_hand_over(&self, key: &[u8]) -> Result<Option<Vec<u8>>> {
        let sql = "select vestibule.take_hand_over($1)";
        self.value(sql, &[&key]).await
    }

    pub async fn store_successor(
        &self,
        key: SessionKey,
        encrypted: &[u8],
        until: SystemTime,
    ) -> Result<()> {
        let sql = "select vestibule.store_successor($1, $2, $3)";
        self.run(sql, &[&key.0.as_slice(), &encrypted, &until])
            .await
    }

    pub async fn read_successor(&self, key: SessionKey) -> Result<Option<Vec<u8>>> {
        let sql = "select vestibule.read_successor($1)";
        self.value(sql, &[&key.0.as_slice()]).await
    }
}
