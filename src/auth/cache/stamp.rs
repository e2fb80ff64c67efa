//! The state of the revocation listener from just before a query.

use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicU64, Ordering::SeqCst},
    },
    time::{Duration, SystemTime, UNIX_EPOCH},
};

use tokio::time::Instant;

use super::epochs::Epoch;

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

impl ReadStamp {
    /// Whether Postgres has since announced a change to the answer's user.
    pub(super) fn user_changed(&self) -> bool {
        (self.epoch.as_ref()).is_some_and(|(epoch, then)| epoch.current() != *then)
    }

    /// Whether the listener has since lost or gained its connection, and may have missed something.
    pub(super) fn listener_changed(&self) -> bool {
        self.period.is_over.load(SeqCst)
    }
}
