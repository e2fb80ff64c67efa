//! Following a session for as long as a connection is open.

use std::{
    collections::HashMap,
    sync::Arc,
    time::{Duration, SystemTime},
};

use parking_lot::Mutex;
use tokio::sync::watch;

use super::{
    SessionId, Sessions,
    slot::{LookupPurpose, SessionAnswer},
};
use crate::{domain::outage::Outage, infra::db::SessionKey};

/// The connections to wake when a session leaves the cache.
pub type Watchers = Mutex<HashMap<SessionKey, watch::Sender<()>>>;

pub struct SessionWatch {
    sessions: Arc<Sessions>,
    id: SessionId,
    changes: watch::Receiver<()>,
    grace_ends_at: Option<SystemTime>,
}

impl Sessions {
    pub fn watch(self: &Arc<Self>, id: SessionId) -> SessionWatch {
        let mut watchers = self.watchers.lock();
        SessionWatch {
            changes: watchers.entry(id.key()).or_default().subscribe(),
            sessions: Arc::clone(self),
            id,
            grace_ends_at: None,
        }
    }

    /// Drops these sessions' slots, and has their connections look them up again at once.
    pub(in crate::auth) fn uncache(&self, keys: &[SessionKey]) {
        for key in keys {
            self.cache.slots.invalidate(key);
            if let Some(watchers) = self.watchers.lock().get(key) {
                watchers.send_replace(());
            }
            self.revocations.feed.revoke(Some(*key));
        }
    }

    pub(super) fn uncache_all(&self) {
        self.cache.slots.invalidate_all();
        for watchers in self.watchers.lock().values() {
            watchers.send_replace(());
        }
        self.revocations.feed.revoke(None);
    }
}

impl SessionWatch {
    pub async fn session(&mut self) -> Result<SessionAnswer, Outage> {
        let found = self.sessions.look_up(&self.id, LookupPurpose::Connection);
        let found = found.await?;
        self.grace_ends_at = found.grace_ends_at;
        Ok(found.session)
    }

    /// Waits for a hint that the session has changed. Not every change has one, so poll as well.
    pub async fn changed(&mut self) {
        // The sender stays for as long as it has a receiver.
        let _ = self.changes.changed().await;
    }

    /// For how long the latest answer may still rest on the outage grace. No hint marks its end.
    pub fn grace_left(&self, now: SystemTime) -> Option<Duration> {
        Some(self.grace_ends_at?.duration_since(now).unwrap_or_default())
    }

    pub fn note_activity(&self, now: SystemTime) {
        self.sessions.note_activity(&self.id, now);
    }

    /// Whether a session that is gone continues under a new id. False if Postgres does not answer.
    pub async fn was_stepped_up(&self) -> bool {
        let db = &self.sessions.db;
        db.was_stepped_up(self.id.key()).await.unwrap_or(false)
    }
}

impl Drop for SessionWatch {
    fn drop(&mut self) {
        let (key, mut watchers) = (self.id.key(), self.sessions.watchers.lock());
        // The receiver is dropped under the lock, or each of the last two could leave the entry to the other.
        drop(std::mem::replace(&mut self.changes, watch::channel(()).1));
        if watchers.get(&key).is_some_and(watch::Sender::is_closed) {
            watchers.remove(&key);
        }
    }
}
