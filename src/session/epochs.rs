//! Tells what was learned about a user before `reload_user` from what was learned after.

use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

use uuid::Uuid;

/// Users share counters, so that any number of them takes the same room. To share one with a user
/// who changes only costs a query.
const COUNTERS: usize = 4096;

/// An answer about a user holds only while their epoch is the one from before it was asked for.
pub struct Epochs(Box<[AtomicU64]>);

impl Default for Epochs {
    fn default() -> Self {
        Self((0..COUNTERS).map(|_| AtomicU64::new(0)).collect())
    }
}

impl Epochs {
    pub fn of(&self, user_id: Uuid) -> u64 {
        self.counter(user_id).map_or(0, |epoch| epoch.load(SeqCst))
    }

    pub(super) fn advance(&self, user_id: Uuid) {
        if let Some(epoch) = self.counter(user_id) {
            epoch.fetch_add(1, SeqCst);
        }
    }

    pub(super) fn advance_all(&self) {
        for epoch in &self.0 {
            epoch.fetch_add(1, SeqCst);
        }
    }

    fn counter(&self, user_id: Uuid) -> Option<&AtomicU64> {
        self.0.get(user_id.as_u128() as usize % COUNTERS)
    }
}
