//! Counters that all instances share.

use std::time::{Duration, SystemTime};

use sha2::{Digest, Sha256};

use super::{Actor, Db, Result, seconds};
use crate::config::Rate;

/// One thing that is counted, and how much of it is allowed.
pub struct Bucket {
    id: [u8; 32],
    rate: Rate,
}

impl Bucket {
    pub fn new(counted: &[&str], rate: Rate) -> Self {
        Self {
            id: Sha256::digest(counted.join("\0")).into(),
            rate,
        }
    }
}

pub enum Spending {
    /// Counted, under a stamp that can refund it.
    Counted(SystemTime),
    Refused {
        retry_after: Duration,
    },
}

fn ids(buckets: &[Bucket]) -> Vec<&[u8]> {
    buckets.iter().map(|bucket| bucket.id.as_slice()).collect()
}

impl Db {
    /// `purpose`, `email` and `actor` describe a lock-out in the audit trail.
    pub async fn spend_attempt(
        &self,
        buckets: &[Bucket],
        purpose: &str,
        email: Option<&str>,
        actor: &Actor,
    ) -> Result<Spending> {
        let counts: Vec<i32> = buckets
            .iter()
            .map(|bucket| bucket.rate.count.cast_signed())
            .collect();
        let periods: Vec<f64> = buckets
            .iter()
            .map(|bucket| bucket.rate.period.as_secs_f64())
            .collect();
        let row = self
            .row(
                "select * from vestibule.spend_attempt($1, $2, $3, $4, $5, $6, $7)",
                &[
                    &ids(buckets),
                    &counts,
                    &periods,
                    &purpose,
                    &email,
                    &actor.address,
                    &actor.user_agent.as_str(),
                ],
            )
            .await?;
        Ok(match row.try_get("stamp")? {
            Some(stamp) => Spending::Counted(stamp),
            None => Spending::Refused {
                retry_after: seconds(row.try_get("retry_after")?),
            },
        })
    }

    pub async fn refund_attempt(&self, buckets: &[Bucket], stamp: SystemTime) -> Result<()> {
        self.run(
            "select vestibule.refund_attempt($1, $2)",
            &[&ids(buckets), &stamp],
        )
        .await
    }

    /// The wait for a token from a token bucket. One is reserved only if that is within `longest_wait`.
    pub async fn reserve_token(
        &self,
        bucket: &Bucket,
        burst: i32,
        longest_wait: Duration,
    ) -> Result<Duration> {
        let spacing = bucket.rate.spacing().as_secs_f64();
        let sql = "select vestibule.book_turn($1, $2, $3, $4)";
        self.value(
            sql,
            &[
                &bucket.id.as_slice(),
                &spacing,
                &burst,
                &longest_wait.as_secs_f64(),
            ],
        )
        .await
        .map(seconds)
    }
}
