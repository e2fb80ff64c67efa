//! Counters that all instances share.

use std::time::{Duration, SystemTime};

use sha2::{Digest, Sha256};
use tokio_postgres::Row;
use uuid::Uuid;

use super::{Actor, Db, DbError, Params, Result, Statement, seconds};
use crate::infra::config::Rate;

/// One thing that is counted, and how much of it is allowed.
#[derive(Clone)]
pub struct RateLimit {
    id: Vec<u8>,
    pub rate: Rate,
}

impl RateLimit {
    /// Stores a plain hash of `counted`, which must therefore hold nothing that a visitor typed.
    pub fn new(counted: &[&str], rate: Rate) -> Self {
        Self::keyed(Sha256::digest(counted.join("\0")).to_vec(), rate)
    }

    pub fn keyed(id: Vec<u8>, rate: Rate) -> Self {
        Self { id, rate }
    }

    /// The limit on new sessions, which the SQL function `open_session` counts.
    pub fn of_sessions(user_id: Uuid, rate: Rate) -> Self {
        Self::of_user("sessions", user_id, rate)
    }

    /// The limit on new personal tokens, which the SQL function `open_personal_token` counts.
    pub fn of_personal_tokens(user_id: Uuid, rate: Rate) -> Self {
        Self::of_user("personal tokens", user_id, rate)
    }

    fn of_user(counted: &str, user_id: Uuid, rate: Rate) -> Self {
        let id = Sha256::new_with_prefix(counted).chain_update(user_id);
        Self::keyed(id.finalize().to_vec(), rate)
    }

    /// The ids, as the SQL functions take them.
    pub fn ids(limits: &[Self]) -> Vec<&[u8]> {
        limits.iter().map(|limit| limit.id.as_slice()).collect()
    }

    /// The counts, and the periods in seconds.
    pub fn rates(limits: &[Self]) -> (Vec<i32>, Vec<f64>) {
        let of = |Self { rate, .. }: &Self| (rate.count.cast_signed(), rate.period.as_secs_f64());
        limits.iter().map(of).unzip()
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
    /// Tells this sender from others. Without it, a refusal makes no appointment.
    pub sender: Option<Vec<u8>>,
}

/// A guess, with the limits under which it is counted if it is wrong.
pub struct NewGuess<'a> {
    /// The limits that count only guesses at one account.
    pub own: Vec<RateLimit>,
    pub shared: Vec<RateLimit>,
    /// Marks the counters of `own` for [`Db::forget_wrong_passwords`].
    pub account: Option<Vec<u8>>,
    /// With `email`, this describes a lock-out in the audit trail.
    pub purpose: &'a str,
    pub email: Option<&'a str>,
}

pub enum PlaceInLine {
    /// The guess may be checked once this many others have proved right.
    Behind(u32),
    LockedOut {
        retry_after: Duration,
    },
}

pub enum Spending {
    /// Counted, under a stamp that can refund it.
    Counted(SystemTime),
    Refused {
        retry_after: Duration,
    },
}

impl Db {
    /// `purpose`, `email` and `actor` describe a lock-out in the audit trail.
    pub async fn spend_attempt(
        &self,
        limits: &[RateLimit],
        purpose: &str,
        email: Option<&str>,
        actor: &Actor,
    ) -> Result<Spending> {
        let (ids, (counts, periods)) = (RateLimit::ids(limits), RateLimit::rates(limits));
        let params: Params = &[&ids, &counts, &periods, &purpose, &email, actor];
        let row: Row = self.call("spend_attempt", params).await?;
        Ok(match row.try_get("stamp")? {
            Some(stamp) => Spending::Counted(stamp),
            None => Spending::Refused {
                retry_after: seconds(row.try_get("retry_after")?),
            },
        })
    }

    /// How long [`Self::spend_attempt`] would refuse. This counts nothing, but audits a lock-out.
    pub async fn check_attempt(
        &self,
        limits: &[RateLimit],
        purpose: &str,
        email: Option<&str>,
        actor: &Actor,
    ) -> Result<Option<Duration>> {
        let (ids, (counts, periods)) = (RateLimit::ids(limits), RateLimit::rates(limits));
        let params: Params = &[&ids, &counts, &periods, &purpose, &email, actor];
        let wait: Option<f64> = self.call("check_attempt", params).await?;
        Ok(wait.map(seconds))
    }

    /// How long the fullest of `limits` still refuses. This counts and audits nothing.
    pub async fn time_until_room(&self, limits: &[RateLimit]) -> Result<Option<Duration>> {
        let (ids, (counts, periods)) = (RateLimit::ids(limits), RateLimit::rates(limits));
        let params: Params = &[&ids, &counts, &periods];
        let wait: Option<f64> = self.call("lockout_seconds", params).await?;
        Ok(wait.map(seconds))
    }

    /// Whether one of `limits` has no room, or none beside the guesses that are in line.
    pub async fn is_full(&self, limits: &[RateLimit]) -> Result<bool> {
        let (ids, (counts, periods)) = (RateLimit::ids(limits), RateLimit::rates(limits));
        let params: Params = &[&ids, &counts, &periods];
        let row: Row = self.call("excess_attempts", params).await?;
        Ok(row.try_get::<_, i32>(0)? > 0)
    }

    /// Puts the guess in line at the first call with this `id`. Later calls only look at its place.
    pub async fn begin_guess(
        &self,
        id: Uuid,
        lease: Duration,
        guess: &NewGuess<'_>,
        actor: &Actor,
    ) -> Result<PlaceInLine> {
        let NewGuess {
            account,
            purpose,
            email,
            ..
        } = guess;
        let limits = [&guess.own[..], &guess.shared].concat();
        let own = i32::try_from(guess.own.len()).unwrap_or_default();
        let (ids, (counts, periods)) = (RateLimit::ids(&limits), RateLimit::rates(&limits));
        let params: Params = &[
            &id, &lease, account, &own, &ids, &counts, &periods, purpose, email, actor,
        ];
        let row: Row = self.call("begin_guess", params).await?;
        Ok(match row.try_get::<_, Option<i32>>("ahead")? {
            Some(ahead) => PlaceInLine::Behind(ahead.unsigned_abs()),
            None => PlaceInLine::LockedOut {
                retry_after: seconds(row.try_get("retry_after")?),
            },
        })
    }

    pub async fn settle_guess(&self, id: Uuid, is_wrong: bool) -> Result<()> {
        self.call("settle_guess", &[&id, &is_wrong]).await
    }

    pub async fn forget_wrong_passwords(&self, accounts: &[Vec<u8>]) -> Result<()> {
        let accounts = slices(accounts);
        self.call("forget_wrong_passwords", &[&accounts]).await
    }

    /// Takes back from the counters `shared` the latest attempt that `own` have counted too.
    pub async fn refund_shared_attempt(&self, own: &[Vec<u8>], shared: &[Vec<u8>]) -> Result<()> {
        let params: Params = &[&slices(own), &slices(shared)];
        self.call("refund_shared_attempt", params).await
    }

    pub async fn refund_attempt(&self, limits: &[RateLimit], stamp: SystemTime) -> Result<()> {
        let ids = RateLimit::ids(limits);
        self.call("refund_attempt", &[&ids, &stamp]).await
    }

    /// How many of `requests` fit, and if not all do, the time until there is room again.
    pub async fn spend_quota(
        &self,
        bucket: &RateLimit,
        requests: usize,
        kind: Statement,
    ) -> Result<(usize, Duration)> {
        let sql = "select * from vestibule.spend_quota($1, $2, $3, $4)";
        let requests = i32::try_from(requests).unwrap_or(i32::MAX);
        let params: Params = &[&bucket.id, &bucket.rate, &requests];
        let row = self.rows_as(kind, sql, params).await?.pop();
        let row = row.ok_or(DbError::UnexpectedAnswer)?;
        let admitted: i32 = row.try_get("admitted")?;
        let retry_after: Option<f64> = row.try_get("retry_after")?;
        Ok((
            admitted.try_into().unwrap_or_default(),
            seconds(retry_after.unwrap_or_default()),
        ))
    }

    /// Gives a stamp that can release the reservation, and the wait until the call may go out. If
    /// the wait is too long, there is no stamp, and the time is that until the caller should come back.
    pub async fn reserve_call(&self, queue: &Queue) -> Result<(Option<SystemTime>, Duration)> {
        let params: Params = &[
            &queue.bucket.id,
            &queue.visitor.id,
            &queue.sender,
            &queue.bucket.rate.spacing(),
            &queue.burst,
            &queue.spare,
            &queue.longest_wait,
        ];
        let row: Row = self.call("reserve_call", params).await?;
        Ok((row.try_get("stamp")?, seconds(row.try_get("wait")?)))
    }

    pub async fn release_call(&self, bucket: &RateLimit, stamp: SystemTime) -> Result<()> {
        let params: Params = &[&bucket.id, &bucket.rate.spacing(), &stamp];
        self.call("return_turn", params).await
    }
}

fn slices(keys: &[Vec<u8>]) -> Vec<&[u8]> {
    keys.iter().map(Vec::as_slice).collect()
}
