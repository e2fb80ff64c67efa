//! A cached answer, with the state of the revocation listener from before its query.

use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicU64, Ordering::SeqCst},
    },
    time::{Duration, SystemTime, UNIX_EPOCH},
};

use tokio::time::Instant;

use super::{
    epochs::Epoch,
    freshness::{Freshness, FreshnessEvidence, Validity},
};

/// A stretch of time in which the listener either missed nothing or heard nothing.
#[derive(Default)]
pub struct ListenerPeriod {
    /// When the latest heartbeat that came back was sent, in milliseconds since 1970.
    pub heard_at: AtomicU64,
    pub is_over: AtomicBool,
}

impl ListenerPeriod {
    pub fn heard_at(&self) -> SystemTime {
        UNIX_EPOCH + Duration::from_millis(self.heard_at.load(SeqCst))
    }
}

/// Taken just before a query, so that a change which overlaps the query counts against its answer.
pub struct ReadStamp {
    /// Heartbeats are compared with the time of day, and queries with each other by `instant`.
    pub(super) time: SystemTime,
    pub(super) instant: Instant,
    pub(super) period: Arc<ListenerPeriod>,
    /// The epoch of the user whom the answer is about, if any, and its value at the time.
    pub(super) epoch: Option<(Arc<Epoch>, u64)>,
}

pub struct Cached<T> {
    pub value: T,
    pub validity: Validity,
    pub stamp: ReadStamp,
}

impl<T> Cached<T> {
    /// The value, if it is fresh enough.
    pub fn get(&self, wanted: Freshness, now: SystemTime) -> Option<&T> {
        let ReadStamp { period, epoch, .. } = &self.stamp;
        let evidence = FreshnessEvidence {
            validity: self.validity,
            read_at: self.stamp.instant,
            age: self.age(now),
            user_changed: (epoch.as_ref()).is_some_and(|(epoch, then)| epoch.current() != *then),
            listener_changed: period.is_over.load(SeqCst),
        };
        wanted.is_met_by(evidence).then_some(&self.value)
    }

    pub fn is_older_than(&self, other: &Self) -> bool {
        self.stamp.instant < other.stamp.instant
    }

    /// The time since the value was read, or confirmed by a heartbeat.
    pub fn age(&self, now: SystemTime) -> Duration {
        // A time in the future counts as age too, or a clock that is set back would renew the value.
        let since = |time| (now.duration_since(time)).unwrap_or_else(|ahead| ahead.duration());
        let stamp = &self.stamp;
        match self.validity {
            Validity::UntilAnnounced => since(stamp.time.max(stamp.period.heard_at())),
            Validity::Brief | Validity::BriefWithGrace => {
                since(stamp.time).max(stamp.instant.elapsed())
            }
        }
    }
}
