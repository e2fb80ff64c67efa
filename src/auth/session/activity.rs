//! Writes activity back in batches, so that writes grow with sessions and not with requests. The
//! same write claims a session's recheck.

use std::{
    collections::HashMap,
    sync::Arc,
    time::{Duration, SystemTime, UNIX_EPOCH},
};

use parking_lot::Mutex;

use super::{
    SessionId, Sessions,
    slot::{SessionSlot, SessionState, activity_lag},
};
use crate::{
    auth::cache::RecheckTime,
    domain::outage::Outage,
    infra::{
        clock,
        db::{ClaimedRecheck, SessionKey, Touched},
    },
};

const BATCH: usize = 1000;
const LONGEST_TICK: Duration = Duration::from_secs(1);

#[derive(Default)]
pub struct Activity {
    /// Sessions with a use that Postgres does not know of. The queue keeps their slots alive past
    /// eviction, but only one for each session.
    queue: Mutex<HashMap<SessionKey, QueuedActivity>>,
    /// Makes the last write at shutdown wait for one that is under way.
    writing: tokio::sync::Mutex<()>,
}

struct QueuedActivity {
    due_at: SystemTime,
    slot: Arc<SessionSlot>,
    /// The id decrypts the token that a recheck needs.
    id: SessionId,
}

/// One session's part of a batch.
struct ActivityWrite {
    slot: Arc<SessionSlot>,
    id: SessionId,
    /// `None` if the session has had only passive look-ups.
    seen_at: Option<SystemTime>,
}

impl Activity {
    /// Queues the session's write. Without `seen_at` the write only claims a recheck that is due.
    pub fn note(&self, slot: &Arc<SessionSlot>, id: &SessionId, seen_at: Option<SystemTime>) {
        let due_at = {
            let mut state = slot.state.lock();
            state.seen_at = state.seen_at.max(seen_at);
            if std::mem::replace(&mut state.queued, true) {
                return;
            }
            due_at(&state)
        };
        let queued = QueuedActivity {
            due_at,
            slot: Arc::clone(slot),
            id: id.clone(),
        };
        let displaced = self.queue.lock().insert(id.key(), queued);
        if let Some(evicted) = displaced {
            let its_seen_at = leave_queue(&evicted.slot);
            let mut state = slot.state.lock();
            state.seen_at = state.seen_at.max(its_seen_at);
        }
    }

    fn note_written(&self, write: &ActivityWrite, recheck_age: Duration, now: SystemTime) {
        let (slot, seen_at) = (&write.slot, write.seen_at);
        let (next_due_at, has_more) = {
            let mut state = slot.state.lock();
            if let Some(live) = state.live_mut() {
                live.stored_seen_at = live.stored_seen_at.max(seen_at.unwrap_or(UNIX_EPOCH));
                live.recheck =
                    (live.recheck).map(|it| RecheckTime::new(it.every, recheck_age, now));
            }
            (due_at(&state), state.seen_at > seen_at)
        };
        // A request during the write has queued the slot by the times that were stored before it.
        if has_more && let Some(queued) = self.queue.lock().get_mut(&write.id.key()) {
            queued.due_at = next_due_at;
        }
    }

    fn take(&self, is_due: impl Fn(SystemTime) -> bool) -> Vec<ActivityWrite> {
        let is_due = |_: &SessionKey, queued: &mut QueuedActivity| is_due(queued.due_at);
        let due: Vec<_> = self.queue.lock().extract_if(is_due).collect();
        let to_write = |(_, QueuedActivity { slot, id, .. })| ActivityWrite {
            seen_at: leave_queue(&slot),
            slot,
            id,
        };
        due.into_iter().map(to_write).collect()
    }
}

/// Gives the slot's latest activity. The next request queues it again.
fn leave_queue(slot: &SessionSlot) -> Option<SystemTime> {
    let mut state = slot.state.lock();
    state.queued = false;
    state.seen_at
}

/// A session is written once its stored activity is a minute old, or a tenth of its idle timeout, and
/// when its recheck is due. Where rechecks come that often, recent activity waits for the next.
fn due_at(state: &SessionState) -> SystemTime {
    let Some(live) = state.live() else {
        return UNIX_EPOCH;
    };
    let lag = activity_lag(live.idle_timeout);
    let write_at = live.stored_seen_at + lag;
    match live.recheck {
        Some(RecheckTime { due_at, every }) if every <= lag && due_at < write_at + lag => due_at,
        Some(RecheckTime { due_at, .. }) => due_at.min(write_at),
        None => write_at,
    }
}

impl Sessions {
    /// Notes a use that was no look-up, such as a WebSocket's message.
    pub fn note_activity(&self, id: &SessionId, at: SystemTime) {
        self.activity.note(&self.slot(id), id, Some(at));
    }

    pub(super) async fn keep_writing_activity(self: Arc<Self>) {
        loop {
            tokio::time::sleep(LONGEST_TICK.min(self.settings.idle_timeout / 10)).await;
            // Frees what has expired, even when no request comes.
            self.cache.slots.run_pending_tasks();
            let now = clock::now();
            let written = self.write_activity(|due_at| due_at <= now, self.recheck_interval());
            if let Err(outage) = written.await {
                tracing::debug!(%outage, "activity is kept for later");
            }
        }
    }

    /// Writes all activity before a shutdown, due or not, and leaves the rechecks to other instances.
    pub async fn flush_activity(self: &Arc<Self>) -> Result<(), Outage> {
        self.write_activity(|_| true, None).await
    }

    /// Writes one session ahead of the queue, and gives its recheck if that falls to this instance.
    pub(super) async fn write_at_once(
        &self,
        id: &SessionId,
        slot: Arc<SessionSlot>,
        seen_at: Option<SystemTime>,
    ) -> Result<Option<ClaimedRecheck>, Outage> {
        let id = id.clone();
        let batch = [ActivityWrite { slot, id, seen_at }];
        let mut claims = self.write_batch(&batch, self.recheck_interval()).await?;
        Ok(claims.pop().map(|(_, claim)| claim))
    }

    async fn write_activity(
        self: &Arc<Self>,
        is_due: impl Fn(SystemTime) -> bool,
        recheck: Option<Duration>,
    ) -> Result<(), Outage> {
        let _writing = self.activity.writing.lock().await;
        let mut outcome = Ok(());
        for batch in self.activity.take(is_due).chunks(BATCH) {
            if outcome.is_ok() {
                let claims = self.write_batch(batch, recheck).await;
                outcome = claims.map(|claims| self.recheck_in_background(claims));
            }
            if outcome.is_err() {
                for write in batch {
                    self.activity.note(&write.slot, &write.id, write.seen_at);
                }
            }
        }
        outcome
    }

    /// Gives the rechecks that the write has claimed.
    async fn write_batch(
        &self,
        batch: &[ActivityWrite],
        recheck: Option<Duration>,
    ) -> Result<Vec<(SessionId, ClaimedRecheck)>, Outage> {
        let activity: Vec<_> = (batch.iter())
            .map(|write| (write.id.key(), write.seen_at))
            .collect();
        let Touched { gone, mut written } = self.db.touch_sessions(&activity, recheck).await?;
        let (mut claims, now) = (Vec::new(), clock::now());
        for (write, (key, _)) in batch.iter().zip(activity) {
            if gone.contains(&key) {
                // Not every end is announced: a restore, for one, fires no trigger.
                self.uncache(&[key]);
            } else if let Some(row) = written.remove(&key) {
                self.activity.note_written(write, row.recheck_age, now);
                claims.extend(row.claim.map(|claim| (write.id.clone(), claim)));
            } else {
                // The row was locked.
                self.activity.note(&write.slot, &write.id, write.seen_at);
            }
        }
        Ok(claims)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::auth::session::slot::tests::row;

    fn at(seconds: u64) -> SystemTime {
        UNIX_EPOCH + Duration::from_secs(seconds)
    }

    /// A slot whose stored activity is at second 0.
    fn live_slot() -> Arc<SessionSlot> {
        let slot = SessionSlot::new(Mutex::default());
        slot.state.lock().learn(row(at(0)));
        slot
    }

    #[test]
    fn a_request_during_a_write_waits_for_the_next_minute() {
        let (activity, slot) = (Activity::default(), live_slot());
        let id = SessionId::generate().unwrap();
        let due_by = |seconds| activity.take(|due_at| due_at <= at(seconds));
        activity.note(&slot, &id, Some(at(59)));
        let (early, writes) = (due_by(59), due_by(60));
        assert_eq!([early.len(), writes.len()], [0, 1]);
        activity.note(&slot, &id, Some(at(61)));
        activity.note_written(&writes[0], Duration::ZERO, at(60));
        assert_eq!([due_by(118).len(), due_by(119).len()], [0, 1]);
    }

    #[test]
    fn activity_and_the_recheck_share_a_write_unless_that_would_hold_the_activity_back() {
        // In seconds: how often rechecks come, when the next is due, and when the write is.
        for (every, recheck_at, expected) in [
            (60, 30, 30),
            (60, 100, 100),
            (60, 500, 60),
            (600, 30, 30),
            (600, 100, 60),
        ] {
            let slot = live_slot();
            let mut state = slot.state.lock();
            state.live_mut().unwrap().recheck = Some(RecheckTime {
                due_at: at(recheck_at),
                every: Duration::from_secs(every),
            });
            assert_eq!(due_at(&state), at(expected), "{every}, {recheck_at}");
        }
    }

    #[test]
    fn a_session_that_is_evicted_again_and_again_is_queued_once_with_its_latest_activity() {
        let (activity, id) = (Activity::default(), SessionId::generate().unwrap());
        let slots = [(); 3].map(|()| live_slot());
        let written = || -> Vec<_> {
            activity
                .take(|_| true)
                .into_iter()
                .filter_map(|write| write.seen_at)
                .collect()
        };
        for (slot, seconds) in slots.iter().zip([1, 3, 2]) {
            activity.note(slot, &id, Some(at(seconds)));
        }
        assert_eq!(written(), [at(3)]);
        activity.note(&slots[1], &id, Some(at(4)));
        assert_eq!(written(), [at(4)]);
    }
}
