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
        self.call("offer_hand_over", &[&key, &encrypted, &span])
            .await
    }

    pub async fn take_hand_over(&self, key: &[u8]) -> Result<Option<Vec<u8>>> {
        self.call("take_hand_over", &[&key]).await
    }

    pub async fn store_successor(
        &self,
        key: SessionKey,
        encrypted: &[u8],
        until: SystemTime,
    ) -> Result<()> {
        self.call("store_successor", &[&key, &encrypted, &until])
            .await
    }

    pub async fn read_successor(&self, key: SessionKey) -> Result<Option<Vec<u8>>> {
        self.call("read_successor", &[&key]).await
    }
}
