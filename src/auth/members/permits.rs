//! Limits concurrent calls of the member function. Anyone who is signed in can make up ids, and each is a
//! query. So one user gets half of the pool at most, and all of them together three quarters.

use std::{sync::Arc, time::Duration};

use moka::sync::Cache;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use uuid::Uuid;

use crate::auth::cache::lru;

/// A user's semaphore must outlive the wait for a permit and the query that holds it.
const QUEUE_KEPT_FOR: Duration = Duration::from_secs(10);

pub struct QueryPermits {
    of_all: Arc<Semaphore>,
    of_each: Cache<Uuid, Arc<Semaphore>>,
    per_user: usize,
}

impl QueryPermits {
    pub fn new(pool_size: usize, users: u64) -> Self {
        Self {
            of_all: Semaphore::new((pool_size * 3 / 4).max(1)).into(),
            of_each: lru(users).time_to_idle(QUEUE_KEPT_FOR).build(),
            per_user: (pool_size / 2).max(1),
        }
    }

    /// A user's requests first queue among themselves, so others never wait behind more than a few.
    pub async fn take(&self, user_id: Uuid) -> Option<[OwnedSemaphorePermit; 2]> {
        let new_queue = || Semaphore::new(self.per_user).into();
        let own = self.of_each.get_with(user_id, new_queue);
        Some([
            own.acquire_owned().await.ok()?,
            Arc::clone(&self.of_all).acquire_owned().await.ok()?,
        ])
    }
}
