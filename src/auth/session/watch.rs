//! Following a session for as long as a connection is open.

use std::{
    collections::HashMap,
    sync::Arc,
    time::{Duration, SystemTime},
};

use parking_lot::Mutex;
use tokio::sync::watch;

use super::{
    Session, SessionId, Sessions,
    contents::Refresh,
    slot::{LookupPurpose, SessionAnswer},
};
use crate::{
    domain::outage::Outage,
    infra::{clock, db::SessionKey},
};

/// Many open connections must not turn an outage of Supabase into a flood of queries.
const REFRESH_AGAIN_AFTER: Duration = Duration::from_secs(5);

/// Who is to be woken when a session leaves the cache.
#[derive(Default)]
pub struct Watchers(Mutex<HashMap<SessionKey, watch::Sender<()>>>);

pub struct Watch {
    sessions: Arc<Sessions>,
    id: SessionId,
    changes: watch::Receiver<()>,
    refresh_tried_at: Option<SystemTime>,
    grace_ends_at: Option<SystemTime>,
}

impl Sessions {
    pub fn watch(self: &Arc<Self>, id: SessionId) -> Watch {
        let mut watchers = self.watchers.0.lock();
        Watch {
            changes: watchers.entry(id.key()).or_default().subscribe(),
            sessions: Arc::clone(self),
            id,
            refresh_tried_at: None,
            grace_ends_at: None,
        }
    }

    /// Has these sessions read again, by the next request and by their watchers at once.
    pub(super) fn uncache(&self, keys: &[SessionKey]) {
        for key in keys {
            self.cache.invalidate(key);
            if let Some(watchers) = self.watchers.0.lock().get(key) {
                watchers.send_replace(());
            }
        }
    }

    pub(super) fn uncache_all(&self) {
        self.cache.invalidate_all();
        for watchers in self.watchers.0.lock().values() {
            watchers.send_replace(());
        }
    }
}

impl Watch {
    /// Waits for a hint that the session has changed. Not every change has one, so ask now and then too.
    pub async fn changed(&mut self) {
        // The sender stays for as long as it has a receiver.
        let _ = self.changes.changed().await;
    }

    /// For how long the latest answer may still rest on the outage grace. No hint marks its end.
    pub fn grace_left(&self, now: SystemTime) -> Option<Duration> {
        Some(self.grace_ends_at?.duration_since(now).unwrap_or_default())
    }

    pub fn note_activity(&self, now: SystemTime) {
        let slot = self.sessions.slot(&self.id);
        self.sessions.activity.note(&slot, &self.id, now);
    }

    /// The session as it is now. Unlike a request's, its token may be overdue by up to the outage grace.
    pub async fn session(&mut self) -> Result<SessionAnswer, Outage> {
        let (sessions, id) = (&self.sessions, &self.id);
        let slot = sessions.slot(id);
        let trusted = slot
            .state
            .lock()
            .trusted(LookupPurpose::Passive, clock::now());
        let is_trusted = trusted.is_some();
        self.grace_ends_at = None;
        let answer = match trusted {
            Some(answer) => answer,
            // Boxed, so that an idle connection does not carry the rare paths.
            None => Box::pin(sessions.current(id, &slot, LookupPurpose::Passive)).await?,
        };
        let now = clock::now();
        if !is_trusted {
            let grace = sessions.parts.settings.outage_grace;
            let end = slot.state.lock().grace_ends_at(grace);
            self.grace_ends_at = end.filter(|&end| now < end);
        }
        if answer.is_some() {
            sessions.activity.note_passive(&slot, id, now);
        }
        match &answer {
            Some(session) if self.is_in_doubt(session, now) => Box::pin(sessions.peek(id)).await,
            Some(session) if self.is_refresh_due(session, now) => {
                self.refresh_tried_at = Some(now);
                sessions.refresh_in_background(id, &slot, session, now);
                Ok(answer)
            }
            _ => Ok(answer),
        }
    }

    /// The user has changed, or Supabase has not vouched for them in too long.
    fn is_in_doubt(&self, session: &Session, now: SystemTime) -> bool {
        let grace = self.sessions.parts.settings.outage_grace;
        session.refresh(now - grace) == Refresh::Overdue
    }

    fn is_refresh_due(&self, session: &Session, now: SystemTime) -> bool {
        let may_try = |tried_at| now >= tried_at + REFRESH_AGAIN_AFTER;
        session.refresh(now) != Refresh::NotDue && self.refresh_tried_at.is_none_or(may_try)
    }

    /// For a session that is gone: whether it goes on under a new id. False if that cannot be learnt.
    pub async fn was_stepped_up(&self) -> bool {
        let db = &self.sessions.parts.db;
        db.was_stepped_up(self.id.key()).await.unwrap_or(false)
    }
}

impl Drop for Watch {
    fn drop(&mut self) {
        let (key, mut watchers) = (self.id.key(), self.sessions.watchers.0.lock());
        // Given up under the lock, or the last two watchers could each count on the other.
        drop(std::mem::replace(&mut self.changes, watch::channel(()).1));
        if watchers.get(&key).is_some_and(watch::Sender::is_closed) {
            watchers.remove(&key);
        }
    }
}
