//! A user's epoch counts the changes that Postgres has announced for them. It tells an answer that
//! was read before a change from one that was read after it.

use std::sync::{
    Arc,
    atomic::{AtomicU64, Ordering::SeqCst},
};

use tokio::sync::Notify;
use uuid::Uuid;

/// Users share counters, so that any number of users takes the same memory. A change to one user
/// only costs the others on that counter a query.
const COUNTERS: usize = 4096;

#[derive(Default)]
pub struct Epoch {
    changes: AtomicU64,
    waiting: Notify,
}

impl Epoch {
    pub fn current(&self) -> u64 {
        self.changes.load(SeqCst)
    }

    pub fn advance(&self) {
        self.changes.fetch_add(1, SeqCst);
        self.waiting.notify_waiters();
    }

    pub async fn advanced(&self) {
        self.waiting.notified().await;
    }
}

pub struct Epochs(Box<[Arc<Epoch>]>);

impl Default for Epochs {
    fn default() -> Self {
        Self((0..COUNTERS).map(|_| Arc::default()).collect())
    }
}

impl Epochs {
    #[expect(clippy::indexing_slicing, reason = "the index is a remainder")]
    pub fn of(&self, user_id: Uuid) -> &Arc<Epoch> {
        &self.0[user_id.as_u128() as usize % COUNTERS]
    }

    pub fn advance_all(&self) {
        self.0.iter().for_each(|epoch| epoch.advance());
    }
}
