//! Copies of the token buckets with which Supabase limits its routes, so that calls queue here
//! instead of being refused there, and no visitor can empty a bucket for the others.
//!
//! Each bucket holds 30 tokens. Anyone may queue for most of them. A few are spare, for visitors
//! who have made few calls lately, and the rest are never used for a visitor's call. Whoever finds
//! the queue full gets an appointment, to which newcomers give way.

use std::{
    net::IpAddr,
    time::{Duration, SystemTime},
};

use futures_util::future::join_all;
use parking_lot::Mutex;

use super::{LimitSetting, Limits, Patience, network_of, patience::LONGEST_WAIT};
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

    #[rustfmt::skip]
    pub fn setting(self) -> LimitSetting {
        match self {
            Self::Token   => LimitSetting::TokenRate,
            Self::Verify  => LimitSetting::VerifyRate,
            Self::Passkey => LimitSetting::PasskeyRate,
            Self::Sso     => LimitSetting::SsoRate,
            Self::Otp | Self::Recover | Self::Resend | Self::SignUp | Self::UpdateUser
                          => LimitSetting::OtpRate,
            Self::ChallengeFactor | Self::VerifyFactor
                          => LimitSetting::MfaRate,
        }
    }
}

/// How many logins from one IP address a token rate lets in within `span`, from a full bucket.
pub fn logins_within(span: Duration, rate: Rate) -> u128 {
    let at_once = (TOKENS - KEPT_FOR_REFRESHES - SPARE_TOKENS).unsigned_abs();
    u128::from(at_once) + u128::from(rate.count) * span.as_millis() / rate.period.as_millis()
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
        let patience = Patience::current();
        let calls = limits
            .iter()
            .map(|&at| self.add_call(&reservation, at, client, &patience));
        let waits: Result<Vec<_>, _> = join_all(calls).await.into_iter().collect();
        if let Some(longest) = waits?.into_iter().max().filter(|wait| !wait.is_zero()) {
            patience.sleep(longest).await?;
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
        patience: &Patience,
    ) -> Result<Duration, Refusal> {
        let Some(usual) = self.queue(at, client) else {
            return Ok(Duration::ZERO);
        };
        let queue = Queue {
            longest_wait: usual.longest_wait.min(patience.left()),
            sender: patience.sender.clone(),
            ..usual
        };
        let (stamp, wait) = self.db.reserve_call(&queue).await?;
        if stamp.is_none() || !wait.is_zero() {
            self.overload.report(at.setting());
        }
        let stamp = stamp.ok_or(Refusal::Busy { retry_after: wait })?;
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
        let mut queue = Queue {
            spare: 0,
            longest_wait: Duration::ZERO,
            ..logins
        };
        let (None, until_free) = self.db.reserve_call(&queue).await? else {
            return Ok(());
        };
        if let Some(until_kept) = self.count_kept_token(queue.bucket.rate, client).await? {
            self.overload.report(LimitSetting::TokenRate);
            let retry_after = until_free.min(until_kept);
            return Err(Refusal::Busy { retry_after });
        }
        queue.longest_wait = LONGEST_REFRESH_DEBT;
        self.db.reserve_call(&queue).await?;
        Ok(())
    }

    /// One IP address gets kept tokens at half the bucket's rate at most, or a visitor who has
    /// collected many sessions could drain the bucket by refreshing them. If there is none for it
    /// now, this gives the time until the next.
    async fn count_kept_token(
        &self,
        rate: Rate,
        client: Option<IpAddr>,
    ) -> Result<Option<Duration>, Refusal> {
        let name = ["supabase refreshes from", &text(client.map(network_of))];
        let share = || RateLimit::new(&name, Rate::new(rate.count, rate.period * 2));
        let queue = Queue {
            bucket: share(),
            visitor: share(),
            burst: KEPT_FOR_REFRESHES,
            spare: 0,
            longest_wait: Duration::ZERO,
            sender: None,
        };
        let (stamp, wait) = self.db.reserve_call(&queue).await?;
        Ok(stamp.is_none().then_some(wait))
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
            sender: None,
        })
    }
}

fn text(address: Option<IpAddr>) -> String {
    address.map_or_else(String::new, |address| address.to_string())
}
