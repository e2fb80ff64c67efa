//! Writes activity back in batches, so that writes grow with sessions and not with requests.

use std::{
    collections::HashMap,
    sync::Arc,
    time::{Duration, SystemTime, UNIX_EPOCH},
};

use parking_lot::Mutex;

use super::{
    Sessions,
    slot::{Slot, State},
};
use crate::{
    db::{SessionKey, Untouched},
    outage::Outage,
};

const BATCH: usize = 1000;
const LONGEST_LAG: Duration = Duration::from_secs(60);
const LONGEST_TICK: Duration = Duration::from_secs(1);

#[derive(Default)]
pub struct Activity {
    /// Slots with activity that Postgres does not have, and when each is due. The queue keeps them
    /// alive past eviction, but only one for each session.
    queue: Mutex<HashMap<SessionKey, (SystemTime, Arc<Slot>)>>,
    /// Makes the last write at shutdown wait for one that is under way.
    writing: tokio::sync::Mutex<()>,
}

impl Activity {
    pub fn note(&self, slot: &Arc<Slot>, seen_at: SystemTime) {
        let due_at = {
            let mut state = slot.state.lock();
            state.seen_at = state.seen_at.max(Some(seen_at));
            if std::mem::replace(&mut state.queued, true) {
                return;
            }
            due_at(&state)
        };
        let displaced = self
            .queue
            .lock()
            .insert(slot.key, (due_at, Arc::clone(slot)));
        if let Some((_, evicted)) = displaced {
            let its_seen_at = leave_queue(&evicted);
            let mut state = slot.state.lock();
            state.seen_at = state.seen_at.max(its_seen_at);
        }
    }

    fn note_written(&self, slot: &Slot, seen_at: SystemTime) {
        let next_due_at = {
            let mut state = slot.state.lock();
            if let Some(live) = state
                .reading
                .as_mut()
                .and_then(|reading| reading.live.as_mut())
            {
                live.stored_seen_at = live.stored_seen_at.max(seen_at);
            }
            due_at(&state)
        };
        // A request during the write has queued the slot by the time that was stored before it.
        if let Some((due_at, _)) = self.queue.lock().get_mut(&slot.key) {
            *due_at = next_due_at;
        }
    }

    /// Takes the slots for which `is_due` holds, with the time to write.
    fn take(&self, is_due: impl Fn(SystemTime) -> bool) -> Vec<(Arc<Slot>, SystemTime)> {
        let due: Vec<_> = self
            .queue
            .lock()
            .extract_if(|_, (due_at, _)| is_due(*due_at))
            .collect();
        let with_time =
            |(_, (_, slot)): (_, (_, Arc<Slot>))| leave_queue(&slot).map(|seen_at| (slot, seen_at));
        due.into_iter().filter_map(with_time).collect()
    }
}

/// Gives the slot's latest activity. The next request queues it again.
fn leave_queue(slot: &Slot) -> Option<SystemTime> {
    let mut state = slot.state.lock();
    state.queued = false;
    state.seen_at
}

/// A session is written once its stored activity is a minute old, or a tenth of its idle timeout.
fn due_at(state: &State) -> SystemTime {
    let live = state
        .reading
        .as_ref()
        .and_then(|reading| reading.live.as_ref());
    live.map_or(UNIX_EPOCH, |live| {
        live.stored_seen_at + LONGEST_LAG.min(live.idle_timeout / 10)
    })
}

impl Sessions {
    pub(super) async fn keep_writing_activity(self: Arc<Self>) {
        loop {
            tokio::time::sleep(LONGEST_TICK.min(self.parts.settings.idle_timeout / 10)).await;
            // Frees what has expired, even when no request comes.
            self.cache.run_pending_tasks();
            let now = SystemTime::now();
            if let Err(outage) = self.write_activity(|due_at| due_at <= now).await {
                tracing::debug!(%outage, "activity is kept for later");
            }
        }
    }

    /// For shutdown: writes all activity, due or not.
    pub async fn flush_activity(&self) -> Result<(), Outage> {
        self.write_activity(|_| true).await
    }

    async fn write_activity(&self, is_due: impl Fn(SystemTime) -> bool) -> Result<(), Outage> {
        let _writing = self.activity.writing.lock().await;
        let mut outcome = Ok(());
        for batch in self.activity.take(is_due).chunks(BATCH) {
            if outcome.is_ok() {
                outcome = self.write_batch(batch).await;
            }
            if outcome.is_err() {
                batch
                    .iter()
                    .for_each(|(slot, seen_at)| self.activity.note(slot, *seen_at));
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
                self.uncache(&[slot.key]);
            } else if locked.contains(&slot.key) {
                self.activity.note(slot, *seen_at);
            } else {
                self.activity.note_written(slot, *seen_at);
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        access::{Identity, Kind},
        db::SessionRow,
        session::{
            Contents, Session,
            slot::{Live, Reading},
        },
    };

    fn at(seconds: u64) -> SystemTime {
        UNIX_EPOCH + Duration::from_secs(seconds)
    }

    /// Its stored activity is at second 0.
    fn live_slot() -> Arc<Slot> {
        let (idle_timeout, stored_seen_at) = (Duration::from_secs(3600), at(0));
        let identity = Identity::plain(
            Kind::LocalSession,
            uuid::Uuid::nil(),
            String::new(),
            String::new(),
        );
        let contents = Contents {
            identity,
            tokens: None,
            expires_at: at(9999),
            address: None,
            remembered: Some(false),
            proved_at: None,
        };
        let row = SessionRow {
            sealed: Vec::new(),
            version: 1,
            outdated: false,
            last_seen_at: stored_seen_at,
            idle_timeout,
        };
        let live = Some(Live {
            session: Session::new(contents, &row, false),
            stored_seen_at,
            idle_timeout,
        });
        let slot = Slot::new(SessionKey([1; 32]));
        slot.state.lock().learn(Reading {
            at: at(0),
            link: Arc::default(),
            live,
        });
        slot.into()
    }

    #[test]
    fn a_request_during_a_write_waits_for_the_next_minute() {
        let (activity, slot) = (Activity::default(), live_slot());
        let due_by = |seconds| activity.take(|due_at| due_at <= at(seconds)).len();
        activity.note(&slot, at(59));
        assert_eq!([due_by(59), due_by(60)], [0, 1]);
        activity.note(&slot, at(61));
        activity.note_written(&slot, at(59));
        assert_eq!([due_by(118), due_by(119)], [0, 1]);
    }

    #[test]
    fn a_session_that_is_evicted_again_and_again_is_queued_once_with_its_latest_activity() {
        let activity = Activity::default();
        let slots = [(); 3].map(|()| live_slot());
        let written = || -> Vec<_> {
            activity
                .take(|_| true)
                .into_iter()
                .map(|(_, seen_at)| seen_at)
                .collect()
        };
        for (slot, seconds) in slots.iter().zip([1, 3, 2]) {
            activity.note(slot, at(seconds));
        }
        assert_eq!(written(), [at(3)]);
        activity.note(&slots[1], at(4));
        assert_eq!(written(), [at(4)]);
    }
}
