//! The one rule for how long a cached answer is believed.

use std::time::{Duration, SystemTime};

use tokio::time::Instant;

use super::stamp::ReadStamp;

/// How long an answer is believed without a heartbeat. A revocation must take effect within five seconds.
pub const TRUSTED_FOR: Duration = Duration::from_secs(4);

/// How fresh a look-up needs an answer to be.
#[derive(Debug, Clone, Copy)]
pub enum Freshness {
    /// Fresh enough to skip the query.
    Current,
    /// Fresh enough to stand in for a query that Postgres does not answer, given this outage grace.
    WithinGrace(Duration),
    /// From a query that began after the look-up did, so that asking again would be no better.
    ReadSince(Instant),
}

/// What keeps an answer valid after its query.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Validity {
    /// Postgres announces every change, so each heartbeat confirms the answer anew.
    UntilAnnounced,
    /// The answer can change unannounced, as that of an operator's function can. It has no grace.
    Brief,
    /// The answer can change unannounced, but admits nobody, so it is safe to give during an outage.
    BriefWithGrace,
}

pub struct Cached<T> {
    pub value: T,
    pub validity: Validity,
    pub stamp: ReadStamp,
}

impl<T> Cached<T> {
    /// The value, if it is fresh enough.
    pub fn get(&self, wanted: Freshness, now: SystemTime) -> Option<&T> {
        let stamp = &self.stamp;
        let is_fresh = match wanted {
            Freshness::Current => {
                !stamp.user_changed() && !stamp.listener_changed() && self.age(now) < TRUSTED_FOR
            }
            Freshness::WithinGrace(grace) => {
                !stamp.user_changed() && self.validity != Validity::Brief && self.age(now) < grace
            }
            Freshness::ReadSince(start) => stamp.instant >= start,
        };
        is_fresh.then_some(&self.value)
    }

    pub fn is_older_than(&self, other: &Self) -> bool {
        self.stamp.instant < other.stamp.instant
    }

    /// The time since the value's query began, or since the latest heartbeat that confirms it.
    pub fn age(&self, now: SystemTime) -> Duration {
        let since = |time| age_of(time, now);
        let stamp = &self.stamp;
        match self.validity {
            Validity::UntilAnnounced => since(stamp.time.max(stamp.period.heard_at())),
            Validity::Brief | Validity::BriefWithGrace => {
                since(stamp.time).max(stamp.instant.elapsed())
            }
        }
    }
}

/// A time in the future counts as age too, or a clock that is set back would renew an answer.
pub(super) fn age_of(time: SystemTime, now: SystemTime) -> Duration {
    (now.duration_since(time)).unwrap_or_else(|ahead| ahead.duration())
}
