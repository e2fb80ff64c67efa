//! Copies of the token buckets with which Supabase limits its routes, so that calls queue here
//! instead of being refused there, and no visitor can empty a bucket for the others.
//!
//! Each bucket holds 30 tokens. Anyone may queue for most of them. A few are spare, for visitors
//! who have made few calls lately, and the rest are never used for a visitor's call.

use std::{
    net::IpAddr,
    time::{Duration, SystemTime},
};

use futures_util::future::join_all;
use parking_lot::Mutex;

use super::{Limits, network_of};
use crate::{
    domain::refusal::Refusal,
    infra::{
        config::{Rate, SupabaseRates},
        db::{Queue, RateLimit},
    },
};

const TOKENS: i32 = 30;
const SPARE_TOKENS: i32 = 3;
const KEPT_FOR_REFRESHES: i32 = 5;
/// Calls may arrive at Supabase closer together than they left here.
const KEPT_FOR_JITTER: i32 = 1;
/// Long enough for a school class that logs in at once, and within nginx's timeout.
const LONGEST_WAIT: Duration = Duration::from_secs(30);
/// An authenticator's code ages, and a step-up keeps its session from being refreshed.
const LONGEST_WAIT_FOR_FACTOR: Duration = Duration::from_secs(4);
/// How far below full a bucket may be taken by calls that no visitor has asked for.
const TOKENS_FOR_UNASKED: i32 = 5;
/// Refreshes never wait, but they delay logins by no more than this.
const LONGEST_REFRESH_DEBT: Duration = Duration::from_secs(60);

#[derive(Debug, Clone, Copy, PartialEq, Eq, strum::IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
pub enum SupabaseRateLimit {
    /// Logins by password or PKCE code, and refreshes.
    #[strum(serialize = "tokens")]
    Token,
    /// Mailed links and codes.
    Verify,
    Sso,
    Otp,
    Recover,
    Resend,
    SignUp,
    UpdateUser,
    /// Challenges for a login with a passkey.
    Passkey,
    ChallengeFactor,
    VerifyFactor,
}

impl SupabaseRateLimit {
    /// The rate, the tokens that are never used for a visitor's call, and the longest wait.
    #[rustfmt::skip]
    fn policy(self, rates: &SupabaseRates) -> (Option<Rate>, i32, Duration) {
        match self {
            Self::Token   => (rates.token,   KEPT_FOR_REFRESHES, LONGEST_WAIT),
            Self::Verify  => (rates.verify,  KEPT_FOR_JITTER,    LONGEST_WAIT),
            Self::Passkey => (rates.passkey, KEPT_FOR_JITTER,    LONGEST_WAIT),
            Self::Sso     => (rates.sso,     KEPT_FOR_JITTER,    LONGEST_WAIT),
            Self::Otp | Self::Recover | Self::Resend | Self::SignUp | Self::UpdateUser
                          => (rates.otp,     KEPT_FOR_JITTER,    LONGEST_WAIT),
            Self::ChallengeFactor | Self::VerifyFactor
                          => (rates.mfa,     KEPT_FOR_JITTER,    LONGEST_WAIT_FOR_FACTOR),
        }
    }
}

/// Calls that Supabase's rate limits have room for now. Unused ones are released when this is
/// dropped.
pub struct Reservation {
    limits: Limits,
    calls: Mutex<Vec<ReservedCall>>,
}

struct ReservedCall {
    at: SupabaseRateLimit,
    bucket: RateLimit,
    stamp: SystemTime,
}

impl Reservation {
    /// Uses up a call that was reserved under this limit. False if there is none.
    pub fn take(&self, at: SupabaseRateLimit) -> bool {
        let mut calls = self.calls.lock();
        let index = calls.iter().position(|call| call.at == at);
        index.map(|index| calls.swap_remove(index)).is_some()
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        for ReservedCall { bucket, stamp, .. } in self.calls.get_mut().drain(..) {
            let db = self.limits.db.clone();
            self.limits.background.spawn(async move {
                if let Err(error) = db.release_call(&bucket, stamp).await {
                    tracing::debug!(%error, "an unused reservation was not released");
                }
            });
        }
    }
}

impl Limits {
    /// Reserves one call under each of `limits`, or under none, and waits until all may go out.
    pub async fn reserve(
        &self,
        limits: &[SupabaseRateLimit],
        client: Option<IpAddr>,
    ) -> Result<Reservation, Refusal> {
        let reservation = Reservation {
            limits: self.clone(),
            calls: Mutex::default(),
        };
        let calls = limits
            .iter()
            .map(|&at| self.add_call(&reservation, at, client));
        let waits: Result<Vec<_>, _> = join_all(calls).await.into_iter().collect();
        if let Some(longest) = waits?.into_iter().max().filter(|wait| !wait.is_zero()) {
            tokio::time::sleep(longest).await;
        }
        Ok(reservation)
    }

    /// Reserves a call without waiting, and only if the bucket is nearly full. So a call that no
    /// visitor has asked for gives way to all others.
    pub async fn reserve_if_plenty(
        &self,
        at: SupabaseRateLimit,
        client: Option<IpAddr>,
    ) -> Result<Option<Reservation>, Refusal> {
        let mut calls = Vec::new();
        if let Some(usual) = self.queue(at, client) {
            let queue = Queue {
                burst: TOKENS_FOR_UNASKED,
                spare: 0,
                longest_wait: Duration::ZERO,
                ..usual
            };
            let (Some(stamp), _) = self.db.reserve_call(&queue).await? else {
                return Ok(None);
            };
            let bucket = queue.bucket;
            calls.push(ReservedCall { at, bucket, stamp });
        }
        Ok(Some(Reservation {
            limits: self.clone(),
            calls: calls.into(),
        }))
    }

    /// Adds one call to `reservation`, and gives the time until that call may go out.
    async fn add_call(
        &self,
        reservation: &Reservation,
        at: SupabaseRateLimit,
        client: Option<IpAddr>,
    ) -> Result<Duration, Refusal> {
        let Some(queue) = self.queue(at, client) else {
            return Ok(Duration::ZERO);
        };
        let (stamp, wait) = self.db.reserve_call(&queue).await?;
        let stamp = stamp.ok_or(Refusal::Busy {
            retry_after: wait.saturating_sub(queue.longest_wait),
        })?;
        let bucket = queue.bucket;
        let call = ReservedCall { at, bucket, stamp };
        reservation.calls.lock().push(call);
        Ok(wait)
    }

    /// A refresh never waits. It takes a free token, or else one of those that are kept for refreshes.
    pub async fn count_refresh(&self, client: Option<IpAddr>) -> Result<(), Refusal> {
        let Some(logins) = self.queue(SupabaseRateLimit::Token, client) else {
            return Ok(());
        };
        let is_shared = logins.spare > 0;
        let mut queue = Queue {
            spare: 0,
            longest_wait: Duration::ZERO,
            ..logins
        };
        if is_shared {
            if self.db.reserve_call(&queue).await?.0.is_some() {
                return Ok(());
            }
            self.count_kept_token(queue.bucket.rate, client).await?;
        }
        queue.longest_wait = LONGEST_REFRESH_DEBT;
        self.db.reserve_call(&queue).await?;
        Ok(())
    }

    /// One IP address gets kept tokens at half the bucket's rate at most, or a visitor who has
    /// collected many sessions could drain the bucket by refreshing them.
    async fn count_kept_token(&self, rate: Rate, client: Option<IpAddr>) -> Result<(), Refusal> {
        let name = ["supabase refreshes from", &text(client.map(network_of))];
        let share = || RateLimit::new(&name, Rate::new(rate.count, rate.period * 2));
        let queue = Queue {
            bucket: share(),
            visitor: share(),
            burst: KEPT_FOR_REFRESHES,
            spare: 0,
            longest_wait: Duration::ZERO,
        };
        let (stamp, retry_after) = self.db.reserve_call(&queue).await?;
        stamp.map(drop).ok_or(Refusal::Busy { retry_after })
    }

    /// `None` if the project has no such limit.
    fn queue(&self, at: SupabaseRateLimit, client: Option<IpAddr>) -> Option<Queue> {
        let (rate, kept_tokens, longest_wait) = at.policy(&self.settings.supabase);
        let rate = rate?;
        let name = format!("supabase {}", <&str>::from(at));
        let owner = client.filter(|_| self.limit_per_client);
        let spare = if owner.is_some() { 0 } else { SPARE_TOKENS };
        Some(Queue {
            bucket: RateLimit::new(&[&name, &text(owner)], rate),
            visitor: RateLimit::new(&[&name, "calls from", &text(client.map(network_of))], rate),
            burst: TOKENS - kept_tokens - spare,
            spare,
            longest_wait,
        })
    }
}

fn text(address: Option<IpAddr>) -> String {
    address.map_or_else(String::new, |address| address.to_string())
}
