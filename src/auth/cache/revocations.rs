//! The revocation listener: LISTEN/NOTIFY, with a heartbeat that proves it works.
//!
//! Notifications arrive in commit order. So when a heartbeat comes back, every revocation stored
//! before it was sent has arrived too.

use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::SeqCst},
    },
    time::{Duration, SystemTime, UNIX_EPOCH},
};

use parking_lot::{Mutex, RwLock};
use tokio::time::{Instant, sleep, timeout_at};
use uuid::Uuid;

use super::{
    epochs::Epochs,
    feed::Feed,
    freshness::{TRUSTED_FOR, age_of},
    stamp::{ListenerPeriod, ReadStamp},
};
use crate::infra::{
    clock, db,
    db::{Announcement, Db, Listener, PostgresHealth, SessionKey, Statement},
};

const BEAT_EVERY: Duration = Duration::from_secs(1);
const RECONNECT_AFTER: Duration = Duration::from_millis(250);
/// The pause after a connection that opened but heard nothing. Behind a transaction pooler none ever will.
const DEAF_RECONNECT_AFTER: Duration = Duration::from_secs(5);

#[derive(Default)]
pub struct RevocationListener {
    pub(super) epochs: Epochs,
    pub feed: Feed,
    period: RwLock<Arc<ListenerPeriod>>,
    postgres_down_since: Mutex<Option<Instant>>,
    is_read_only: AtomicBool,
}

impl RevocationListener {
    /// Call this just before a query. An announced change to `user` then outdates the answer.
    pub(in crate::auth) fn stamp(&self, user: Option<Uuid>) -> ReadStamp {
        let epoch = user.map(|user| self.epochs.of(user));
        ReadStamp {
            time: clock::now(),
            instant: Instant::now(),
            period: Arc::clone(&self.period.read()),
            epoch: epoch.map(|epoch| (Arc::clone(epoch), epoch.current())),
        }
    }

    /// Waits for the next announced change to this user. A change that came just before is missed.
    pub async fn user_changed(&self, user_id: Uuid) {
        self.epochs.of(user_id).advanced().await;
    }

    pub fn is_listening(&self) -> bool {
        self.period.read().heard_at() > UNIX_EPOCH
    }

    /// For how much longer the latest heartbeat confirms every session that the feed has not revoked.
    pub fn vouches_for(&self, now: SystemTime) -> Duration {
        TRUSTED_FOR.saturating_sub(age_of(self.period.read().heard_at(), now))
    }

    /// Notifications do not get through a transaction pooler, so where they arrive there is none.
    pub fn statement_kind(&self) -> Statement {
        if self.is_listening() {
            Statement::Prepared
        } else {
            Statement::Unnamed
        }
    }

    /// For how long heartbeats have failed, if the latest did.
    pub fn postgres_down_for(&self) -> Option<Duration> {
        self.postgres_down_since.lock().map(|since| since.elapsed())
    }

    /// What the latest heartbeat found.
    pub fn postgres_health(&self) -> PostgresHealth {
        match self.postgres_down_for() {
            Some(_) => PostgresHealth::Unavailable,
            None if self.is_read_only.load(SeqCst) => PostgresHealth::ReadOnly,
            None => PostgresHealth::Ok,
        }
    }

    /// Whether asking Postgres would only mean waiting. A heartbeat that came back outweighs one
    /// that failed: it may be the first sign that an outage is over.
    pub(in crate::auth) fn is_cut_off(&self) -> bool {
        let heard_at = self.period.read().heard_at();
        self.postgres_down_for().is_some() && clock::now() >= heard_at + TRUSTED_FOR
    }

    /// Listens and sends heartbeats for ever. `uncache` gets each changed session, or `None` for all.
    pub(in crate::auth) async fn run(&self, db: &Db, uncache: impl Fn(Option<SessionKey>)) {
        let name = rand::random();
        let keep_beating = async {
            loop {
                sleep(BEAT_EVERY).await;
                self.beat(db, name).await;
            }
        };
        tokio::join!(keep_beating, self.keep_listening(db, name, uncache));
    }

    async fn beat(&self, db: &Db, name: u64) {
        let beat = db.heartbeat(name, now_in_milliseconds()).await;
        self.note_postgres(beat.map(|is_read_only| self.note_read_only(is_read_only)));
    }

    async fn keep_listening(&self, db: &Db, name: u64, uncache: impl Fn(Option<SessionKey>)) {
        let mut warned = false;
        loop {
            let mut pause = RECONNECT_AFTER;
            if let Ok(listener) = db.listen(name).await {
                tokio::join!(self.listen(listener, &uncache), self.beat(db, name));
                if self.is_listening() {
                    self.begin_period();
                    warned = false;
                } else if self.postgres_down_for().is_none() {
                    pause = DEAF_RECONNECT_AFTER;
                }
            }
            if !std::mem::replace(&mut warned, true) {
                tracing::warn!(
                    "notifications do not arrive (is Postgres unavailable, or behind a transaction pooler?); \
                     cached sessions are checked every few seconds instead"
                );
            }
            sleep(pause).await;
        }
    }

    /// Returns when the connection closes or falls silent.
    async fn listen(&self, mut listener: Listener, uncache: &impl Fn(Option<SessionKey>)) {
        let mut deadline = Instant::now() + TRUSTED_FOR;
        while let Ok(Some(announcement)) = timeout_at(deadline, listener.next()).await {
            match announcement {
                Announcement::Changed(key) => uncache(Some(key)),
                Announcement::AllChanged => uncache(None),
                Announcement::UserChanged(id) => self.epochs.of(id).advance(),
                Announcement::AllUsersChanged => self.epochs.advance_all(),
                Announcement::Beat(sent_at) => {
                    self.hear(sent_at);
                    deadline = Instant::now() + TRUSTED_FOR;
                }
            }
        }
    }

    pub(super) fn begin_period(&self) {
        // Under the lock, so that whoever sees the new period finds the revocation in the feed.
        let mut period = self.period.write();
        let previous = std::mem::take(&mut *period);
        previous.is_over.store(true, SeqCst);
        self.feed.revoke(None);
    }

    pub(super) fn hear(&self, sent_at: u64) {
        if !self.is_listening() {
            self.begin_period();
            tracing::info!("notifications arrive");
        }
        let sent_at = sent_at.min(now_in_milliseconds());
        self.period.read().heard_at.store(sent_at, SeqCst);
    }

    fn note_read_only(&self, is_read_only: bool) {
        match (self.is_read_only.swap(is_read_only, SeqCst), is_read_only) {
            (false, true) => tracing::error!(
                fix = db::READ_ONLY_HINT,
                "Postgres is read-only; cached sessions pass, but logins, refreshes and logouts fail"
            ),
            (true, false) => tracing::info!("Postgres takes writes again"),
            _ => {}
        }
    }

    pub(super) fn note_postgres(&self, beat: db::Result<()>) {
        let mut down_since = self.postgres_down_since.lock();
        match (beat, *down_since) {
            (Ok(()), Some(_)) => {
                *down_since = None;
                tracing::info!("Postgres is back");
            }
            (Err(error), None) => {
                *down_since = Some(Instant::now());
                tracing::error!(%error, "Postgres is unavailable; cached sessions pass for the outage grace");
            }
            _ => {}
        }
    }
}

fn now_in_milliseconds() -> u64 {
    let since = clock::now().duration_since(UNIX_EPOCH);
    since.map_or(0, |since| since.as_millis() as u64)
}
