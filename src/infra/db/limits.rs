//! Counters that all instances share.

use std::time::{Duration, SystemTime};

use sha2::{Digest, Sha256};
use uuid::Uuid;

use super::{Actor, AuditSubject, Db, DbError, Param, Result, Statement, seconds};
use crate::infra::config::Rate;

/// One thing that is counted, and how much of it is allowed.
#[derive(Clone)]
pub struct RateLimit {
    id: Vec<u8>,
    /// The id under which the first release counts the same, whose attempts are taken over.
    former_id: Option<Vec<u8>>,
    pub rate: Rate,
}

impl RateLimit {
    /// For a name that holds nothing that a visitor typed.
    pub fn new(counted: &[&str], rate: Rate) -> Self {
        Self::keyed(Sha256::digest(counted.join("\0")).to_vec(), None, rate)
    }

    pub fn keyed(id: Vec<u8>, former_name: Option<&str>, rate: Rate) -> Self {
        Self {
            id,
            former_id: former_name.map(|name| Sha256::digest(name).to_vec()),
            rate,
        }
    }

    /// The one in which `open_session` counts.
    pub fn of_sessions(user_id: Uuid, rate: Rate) -> Self {
        let id = Sha256::new_with_prefix("sessions").chain_update(user_id);
        Self::keyed(id.finalize().to_vec(), None, rate)
    }
}

/// A token bucket for which calls queue.
pub struct Queue {
    pub bucket: RateLimit,
    /// The visitor's own recent calls.
    pub visitor: RateLimit,
    /// The tokens that anyone may queue for.
    pub burst: i32,
    /// Further tokens, for visitors who have made few calls lately.
    pub spare: i32,
    pub longest_wait: Duration,
}

pub enum Spending {
    /// Counted, under a stamp that can refund it.
    Counted(SystemTime),
    Refused {
        retry_after: Duration,
    },
}

fn ids(buckets: &[RateLimit]) -> Vec<&[u8]> {
    buckets.iter().map(|bucket| bucket.id.as_slice()).collect()
}

fn former_ids(buckets: &[RateLimit]) -> Vec<Option<&[u8]>> {
    buckets.iter().map(|it| it.former_id.as_deref()).collect()
}

/// The counts, and the periods in seconds.
fn rates(buckets: &[RateLimit]) -> (Vec<i32>, Vec<f64>) {
    let of =
        |RateLimit { rate, .. }: &RateLimit| (rate.count.cast_signed(), rate.period.as_secs_f64());
    buckets.iter().map(of).unzip()
}

impl Db {
    /// `purpose`, `email` and `actor` describe a lock-out in the audit trail.
    pub async fn spend_attempt(
        &self,
        buckets: &[RateLimit],
        purpose: &str,
        email: Option<&str>,
        actor: &Actor,
    ) -> Result<Spending> {
        let (counts, periods) = rates(buckets);
        let row = self
            .row(
                "select * from vestibule.spend_attempt(vestibule.carry_over_attempts($1, $2), $3, $4, $5, $6, $7, $8)",
                &[
                    &ids(buckets),
                    &former_ids(buckets),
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

    pub async fn refund_attempt(&self, buckets: &[RateLimit], stamp: SystemTime) -> Result<()> {
        self.run(
            "select vestibule.refund_attempt($1, $2)",
            &[&ids(buckets), &stamp],
        )
        .await
    }

    /// `None` if none of the buckets is full.
    pub async fn time_until_room(&self, buckets: &[RateLimit]) -> Result<Option<Duration>> {
        let (counts, periods) = rates(buckets);
        let sql = "select vestibule.seconds_until_room($1, $2, $3, $4)";
        let params: [&dyn Param; _] = [&ids(buckets), &former_ids(buckets), &counts, &periods];
        Ok(self.value::<Option<f64>>(sql, &params).await?.map(seconds))
    }

    /// `subject` and `detail` are for the audit trail.
    pub async fn forget_attempts(
        &self,
        buckets: &[RateLimit],
        subject: &AuditSubject,
        detail: &str,
    ) -> Result<()> {
        // Or the next attempt would take over the first release's count again.
        let mut ids = ids(buckets);
        ids.extend(former_ids(buckets).into_iter().flatten());
        let sql = "select vestibule.forget_attempts($1, $2, $3, $4)";
        let email = subject.email.as_deref();
        self.run(sql, &[&ids, &subject.user_id, &email, &detail])
            .await
    }

    /// How many of `requests` fit, and if not all do, the time until there is room again.
    pub async fn spend_quota(
        &self,
        bucket: &RateLimit,
        requests: usize,
        kind: Statement,
    ) -> Result<(usize, Duration)> {
        let sql = "select * from vestibule.spend_quota($1, $2, $3, $4)";
        let params: [&dyn Param; _] = [
            &bucket.id.as_slice(),
            &bucket.rate.count.cast_signed(),
            &bucket.rate.period.as_secs_f64(),
            &i32::try_from(requests).unwrap_or(i32::MAX),
        ];
        let row = self.rows_as(kind, sql, &params).await?.pop();
        let row = row.ok_or(DbError::UnexpectedAnswer)?;
        let admitted: i32 = row.try_get("admitted")?;
        let retry_after: Option<f64> = row.try_get("retry_after")?;
        Ok((
            admitted.try_into().unwrap_or_default(),
            seconds(retry_after.unwrap_or_default()),
        ))
    }

    /// The wait for a turn, and a stamp that can return it. There is none if the wait is too long.
    pub async fn reserve_call(&self, queue: &Queue) -> Result<(Option<SystemTime>, Duration)> {
        let row = self
            .row(
                "select * from vestibule.reserve_turn($1, $2, $3, $4, $5, $6)",
                &[
                    &queue.bucket.id.as_slice(),
                    &queue.visitor.id.as_slice(),
                    &queue.bucket.rate.spacing().as_secs_f64(),
                    &queue.burst,
                    &queue.spare,
                    &queue.longest_wait.as_secs_f64(),
                ],
            )
            .await?;
        Ok((row.try_get("stamp")?, seconds(row.try_get("wait")?)))
    }

    pub async fn release_call(&self, bucket: &RateLimit, stamp: SystemTime) -> Result<()> {
        let spacing = bucket.rate.spacing().as_secs_f64();
        self.run(
            "select vestibule.return_turn($1, $2, $3)",
            &[&bucket.id.as_slice(), &spacing, &stamp],
        )
        .await
    }
}
