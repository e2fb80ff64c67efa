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
    fn rate(self, rates: &SupabaseRates) -> Option<Rate> {
        match self {
            Self::Token => rates.token,
            Self::Verify => rates.verify,
            Self::Passkey => rates.passkey,
            Self::Sso => rates.sso,
            Self::Otp | Self::Recover | Self::Resend | Self::SignUp | Self::UpdateUser => rates.otp,
            Self::ChallengeFactor | Self::VerifyFactor => rates.mfa,
        }
    }

    fn tokens_for_visitors(self) -> i32 {
        match self {
            Self::Token => TOKENS - KEPT_FOR_REFRESHES,
            // The last one is for calls that arrive closer together than they left.
            _ => TOKENS - 1,
        }
    }

    fn longest_wait(self) -> Duration {
        match self {
            // An authenticator's code ages, and a step-up keeps its session from being refreshed.
            Self::ChallengeFactor | Self::VerifyFactor => Duration::from_secs(4),
            // Long enough for a school class that logs in at once, and within nginx's timeout.
            _ => Duration::from_secs(30),
        }
    }
}

/// Turns at Supabase's buckets that are due. Those that are not taken go back when it is dropped.
pub struct Reservation {
    limits: Limits,
    turns: Mutex<Vec<ReservedCall>>,
}

struct ReservedCall {
    at: SupabaseRateLimit,
    bucket: RateLimit,
    stamp: SystemTime,
}

impl Reservation {
    /// Whether there was a turn at this bucket, which is now used.
    pub fn take(&self, at: SupabaseRateLimit) -> bool {
        let mut turns = self.turns.lock();
        let index = turns.iter().position(|turn| turn.at == at);
        index.map(|index| turns.swap_remove(index)).is_some()
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        for ReservedCall { bucket, stamp, .. } in self.turns.get_mut().drain(..) {
            let db = self.limits.db.clone();
            self.limits.background.spawn(async move {
                if let Err(error) = db.release_call(&bucket, stamp).await {
                    tracing::debug!(%error, "an unused turn was not given back");
                }
            });
        }
    }
}

impl Limits {
    /// Reserves a turn at each bucket, or at none, and waits until all are due.
    pub async fn reserve(
        &self,
        buckets: &[SupabaseRateLimit],
        client: Option<IpAddr>,
    ) -> Result<Reservation, Refusal> {
        let reservation = Reservation {
            limits: self.clone(),
            turns: Mutex::default(),
        };
        let turns = buckets
            .iter()
            .map(|&at| self.add_call(&reservation, at, client));
        let waits: Result<Vec<_>, _> = join_all(turns).await.into_iter().collect();
        if let Some(longest) = waits?.into_iter().max().filter(|wait| !wait.is_zero()) {
            tokio::time::sleep(longest).await;
        }
        Ok(reservation)
    }

    /// A turn that is due now, if the bucket is nearly full. So a call that no visitor has asked for
    /// gives way to all others.
    pub async fn reserve_if_plenty(
        &self,
        at: SupabaseRateLimit,
        client: Option<IpAddr>,
    ) -> Result<Option<Reservation>, Refusal> {
        let mut turns = Vec::new();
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
            turns.push(ReservedCall { at, bucket, stamp });
        }
        Ok(Some(Reservation {
            limits: self.clone(),
            turns: turns.into(),
        }))
    }

    /// Gives the time until the turn is due.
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
        reservation
            .turns
            .lock()
            .push(ReservedCall { at, bucket, stamp });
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
        let rate = at.rate(&self.settings.supabase)?;
        let name = format!("supabase {}", <&str>::from(at));
        let owner = client.filter(|_| self.limit_per_client);
        let spare = if owner.is_some() { 0 } else { SPARE_TOKENS };
        Some(Queue {
            bucket: RateLimit::new(&[&name, &text(owner)], rate),
            visitor: RateLimit::new(&[&name, "calls from", &text(client.map(network_of))], rate),
            burst: at.tokens_for_visitors() - spare,
            spare,
            longest_wait: at.longest_wait(),
        })
    }
}

fn text(address: Option<IpAddr>) -> String {
    address.map_or_else(String::new, |address| address.to_string())
}
