//! Tells what was learned about a user before a notice about them from what was learned after.

use std::{
    future::pending,
    sync::atomic::{AtomicU64, Ordering::SeqCst},
};

use tokio::sync::Notify;
use uuid::Uuid;

/// Users share counters, so that any number of them takes the same room. To share one with a user
/// who changes only costs a query.
const COUNTERS: usize = 4096;

#[derive(Default)]
struct EpochCounter {
    notices: AtomicU64,
    waiting: Notify,
}

/// An answer about a user holds only while their epoch is the one from before it was asked for.
pub struct Epochs {
    counters: Box<[EpochCounter]>,
    /// How often the feed may have missed a notice.
    gaps: AtomicU64,
}

impl Default for Epochs {
    fn default() -> Self {
        Self {
            counters: (0..COUNTERS).map(|_| EpochCounter::default()).collect(),
            gaps: AtomicU64::new(0),
        }
    }
}

impl Epochs {
    pub fn of(&self, user_id: Uuid) -> u64 {
        self.notices(user_id) + self.gaps.load(SeqCst)
    }

    /// Waits for the next notice about this user. One that came just before is missed.
    pub async fn advanced(&self, user_id: Uuid) {
        match self.counter(user_id) {
            Some(counter) => counter.waiting.notified().await,
            None => pending().await,
        }
    }

    /// The part of the epoch that notices have made.
    pub(super) fn notices(&self, user_id: Uuid) -> u64 {
        (self.counter(user_id)).map_or(0, |counter| counter.notices.load(SeqCst))
    }

    pub(super) fn advance(&self, user_id: Uuid) {
        self.counter(user_id)
            .into_iter()
            .for_each(EpochCounter::advance);
    }

    pub(super) fn advance_all(&self) {
        self.counters.iter().for_each(EpochCounter::advance);
    }

    pub(super) fn note_gap(&self) {
        self.gaps.fetch_add(1, SeqCst);
    }

    fn counter(&self, user_id: Uuid) -> Option<&EpochCounter> {
        self.counters.get(user_id.as_u128() as usize % COUNTERS)
    }
}

impl EpochCounter {
    fn advance(&self) {
        self.notices.fetch_add(1, SeqCst);
        self.waiting.notify_waiters();
    }
}
