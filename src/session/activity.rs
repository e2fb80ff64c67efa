//! Writes activity back in batches, so that writes grow with sessions and not with requests.

use std::{
    sync::Arc,
    time::{Duration, SystemTime},
};

use parking_lot::Mutex;

use super::{Sessions, slot::Slot};
use crate::{db::Untouched, outage::Outage};

const BATCH: usize = 1000;
const LONGEST_LAG: Duration = Duration::from_secs(60);
const LONGEST_TICK: Duration = Duration::from_secs(1);

#[derive(Default)]
pub struct Activity {
    /// Slots with activity that Postgres does not have. The queue keeps them alive past eviction.
    queue: Mutex<Vec<Arc<Slot>>>,
    /// Makes the last write at shutdown wait for one that is under way.
    writing: tokio::sync::Mutex<()>,
}

impl Activity {
    pub fn note(&self, slot: &Arc<Slot>, now: SystemTime) {
        slot.state.lock().seen_at = Some(now);
        self.enqueue(slot);
    }

    /// Takes the slots for which `is_due` holds, with the time to write.
    fn take(&self, is_due: impl Fn(&Slot) -> bool) -> Vec<(Arc<Slot>, SystemTime)> {
        // Sorted outside the queue's lock, which requests take.
        let queued = std::mem::take(&mut *self.queue.lock());
        let (due, waiting): (Vec<_>, Vec<_>) = queued.into_iter().partition(|slot| is_due(slot));
        self.queue.lock().extend(waiting);
        let with_time = |slot: Arc<Slot>| {
            let seen_at = {
                let mut state = slot.state.lock();
                state.queued = false;
                state.seen_at?
            };
            Some((slot, seen_at))
        };
        due.into_iter().filter_map(with_time).collect()
    }

    fn enqueue(&self, slot: &Arc<Slot>) {
        if !std::mem::replace(&mut slot.state.lock().queued, true) {
            self.queue.lock().push(Arc::clone(slot));
        }
    }
}

/// A session is written once its stored activity is a minute old, or a tenth of its idle timeout.
fn is_due(slot: &Slot, now: SystemTime) -> bool {
    let state = slot.state.lock();
    let live = state
        .reading
        .as_ref()
        .and_then(|reading| reading.live.as_ref());
    live.is_none_or(|live| now >= live.stored_seen_at + LONGEST_LAG.min(live.idle_timeout / 10))
}

impl Sessions {
    pub(super) async fn keep_writing_activity(self: Arc<Self>) {
        loop {
            tokio::time::sleep(LONGEST_TICK.min(self.parts.settings.idle_timeout / 10)).await;
            // Frees what has expired, even when no request comes.
            self.cache.run_pending_tasks();
            let now = SystemTime::now();
            if let Err(outage) = self.write_activity(|slot| is_due(slot, now)).await {
                tracing::debug!(%outage, "activity is kept for later");
            }
        }
    }

    /// For shutdown: writes all activity, due or not.
    pub async fn flush_activity(&self) -> Result<(), Outage> {
        self.write_activity(|_| true).await
    }

    async fn write_activity(&self, is_due: impl Fn(&Slot) -> bool) -> Result<(), Outage> {
        let _writing = self.activity.writing.lock().await;
        let mut outcome = Ok(());
        for batch in self.activity.take(is_due).chunks(BATCH) {
            if outcome.is_ok() {
                outcome = self.write_batch(batch).await;
            }
            if outcome.is_err() {
                batch
                    .iter()
                    .for_each(|(slot, _)| self.activity.enqueue(slot));
            }
        }
        outcome
    }

    async fn write_batch(&self, batch: &[(Arc<Slot>, SystemTime)]) -> Result<(), Outage> {
        let activity: Vec<_> = batch
            .iter()
            .map(|(slot, seen_at)| (slot.key, *seen_at))
            .collect();
        let Untouched { locked, gone } = self.parts.db.touch_sessions(&activity).await?;
        for (slot, seen_at) in batch {
            if gone.contains(&slot.key) {
                // Not every end is announced: a restore, for one, fires no trigger.
                self.cache.invalidate(&slot.key);
            } else if locked.contains(&slot.key) {
                self.activity.enqueue(slot);
            } else if let Some(live) = slot
                .state
                .lock()
                .reading
                .as_mut()
                .and_then(|reading| reading.live.as_mut())
            {
                live.stored_seen_at = live.stored_seen_at.max(*seen_at);
            }
        }
        Ok(())
    }
}
