//! A copy of the token bucket with which Supabase limits `/token`, so that logins queue here
//! instead of being refused there, and leave room for refreshes.

use std::{net::IpAddr, time::Duration};

use super::Limits;
use crate::{db::Bucket, outage::Outage, refusal::Refusal};

/// Supabase's bucket holds 30 tokens. Logins leave the last five for refreshes.
const LOGIN_BURST: i32 = 25;
/// Long enough for a school class that logs in at once.
const LONGEST_LOGIN_WAIT: Duration = Duration::from_secs(25);
/// Refreshes never wait, but they delay logins by no more than this.
const LONGEST_REFRESH_DEBT: Duration = Duration::from_secs(60);

impl Limits {
    /// Waits until a login can call `/token` without starving refreshes.
    pub async fn wait_for_token_bucket(&self, client: IpAddr) -> Result<(), Refusal> {
        let Some(bucket) = self.token_bucket(Some(client)) else {
            return Ok(());
        };
        let wait = self
            .db
            .reserve_token(&bucket, LOGIN_BURST, LONGEST_LOGIN_WAIT)
            .await?;
        if wait > LONGEST_LOGIN_WAIT {
            return Err(Refusal::TooMany {
                retry_after: wait - LONGEST_LOGIN_WAIT,
            });
        }
        tokio::time::sleep(wait).await;
        Ok(())
    }

    pub async fn count_refresh(&self, client: Option<IpAddr>) -> Result<(), Outage> {
        if let Some(bucket) = self.token_bucket(client) {
            self.db
                .reserve_token(&bucket, LOGIN_BURST, LONGEST_REFRESH_DEBT)
                .await?;
        }
        Ok(())
    }

    fn token_bucket(&self, client: Option<IpAddr>) -> Option<Bucket> {
        let client = client
            .filter(|_| self.bucket_per_client)
            .map(|client| client.to_string());
        Some(Bucket::new(
            &["supabase tokens", &client.unwrap_or_default()],
            self.settings.supabase_tokens?,
        ))
    }
}
