//! The feed of revocations: LISTEN/NOTIFY, with a heartbeat that proves it works.
//!
//! Notifications arrive in commit order. So when a heartbeat comes back, every revocation stored
//! before it was sent has arrived too.

use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicU64, Ordering::SeqCst},
    },
    time::{Duration, SystemTime, UNIX_EPOCH},
};

use parking_lot::{Mutex, RwLock};
use tokio::time::{Instant, sleep, timeout_at};
use uuid::Uuid;

use super::{Sessions, epochs::Epochs};
use crate::infra::{
    clock,
    db::{Announcement, Listener, Statement},
};

/// How long a cached answer is trusted without a heartbeat. A revocation must hold within five seconds.
pub const TRUSTED_FOR: Duration = Duration::from_secs(4);
const BEAT_EVERY: Duration = Duration::from_secs(1);
const RECONNECT_AFTER: Duration = Duration::from_millis(250);
/// For a connection that opens but hears nothing: behind a transaction pooler it never will.
const DEAF_RECONNECT_AFTER: Duration = Duration::from_secs(5);

/// A stretch of time in which the feed either missed nothing or delivered nothing.
#[derive(Default)]
pub struct ListenerPeriod {
    /// When the latest heartbeat that came back was sent, in milliseconds since 1970.
    heard_at: AtomicU64,
    superseded: AtomicBool,
}

impl ListenerPeriod {
    pub fn heard_at(&self) -> SystemTime {
        UNIX_EPOCH + Duration::from_millis(self.heard_at.load(SeqCst))
    }

    /// Whatever was read under a superseded link may have missed a revocation.
    pub fn is_superseded(&self) -> bool {
        self.superseded.load(SeqCst)
    }
}

/// Whether `time` was less than `span` ago. One in the future means that the clock was set back,
/// unless it is a race of moments.
pub fn is_within(span: Duration, time: SystemTime, now: SystemTime) -> bool {
    (now.duration_since(time)).unwrap_or_else(|ahead| ahead.duration()) < span
}

/// The feed as it was when a query about a user began.
pub struct Mark {
    user_id: Uuid,
    at: SystemTime,
    link: Arc<ListenerPeriod>,
    notices: u64,
}

#[derive(Default)]
pub struct RevocationListener {
    pub epochs: Epochs,
    link: RwLock<Arc<ListenerPeriod>>,
    postgres_away_since: Mutex<Option<Instant>>,
}

impl RevocationListener {
    pub(super) fn link(&self) -> Arc<ListenerPeriod> {
        Arc::clone(&self.link.read())
    }

    pub fn mark(&self, user_id: Uuid) -> Mark {
        Mark {
            user_id,
            at: clock::now(),
            link: self.link(),
            notices: self.epochs.notices(user_id),
        }
    }

    /// Whether the answer to the query at `mark` needs no other.
    pub fn vouches_for(&self, mark: &Mark, now: SystemTime) -> bool {
        !mark.link.is_superseded() && self.vouched_within(mark, TRUSTED_FOR, now)
    }

    /// Whether that answer was last known to hold less than `span` ago.
    pub fn vouched_within(&self, mark: &Mark, span: Duration, now: SystemTime) -> bool {
        is_within(span, mark.at.max(mark.link.heard_at()), now)
            && mark.notices == self.epochs.notices(mark.user_id)
    }

    pub fn is_listening(&self) -> bool {
        self.link().heard_at() > UNIX_EPOCH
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
    pub fn postgres_away_for(&self) -> Option<Duration> {
        self.postgres_away_since.lock().map(|since| since.elapsed())
    }

    fn is_postgres_away(&self) -> bool {
        self.postgres_away_for().is_some()
    }

    /// Whether asking Postgres would only mean waiting. A heartbeat that came back outweighs one
    /// that failed: it may be the first sign that an outage is over.
    pub fn is_cut_off(&self) -> bool {
        let silence = self.link().heard_at().elapsed().unwrap_or_default();
        self.is_postgres_away() && silence >= TRUSTED_FOR
    }

    fn begin_link(&self) {
        std::mem::take(&mut *self.link.write())
            .superseded
            .store(true, SeqCst);
        self.epochs.note_gap();
    }

    fn hear(&self, sent_at: u64) {
        if !self.is_listening() {
            self.begin_link();
            tracing::info!("notifications arrive");
        }
        self.link()
            .heard_at
            .store(sent_at.min(now_in_milliseconds()), SeqCst);
    }

    fn note_postgres(&self, beat: crate::infra::db::Result<()>) {
        let mut away_since = self.postgres_away_since.lock();
        match (beat, *away_since) {
            (Ok(()), Some(_)) => {
                *away_since = None;
                tracing::info!("Postgres is back");
            }
            (Err(error), None) => {
                *away_since = Some(Instant::now());
                tracing::error!(%error, "Postgres is away; cached sessions pass for the outage grace");
            }
            _ => {}
        }
    }
}

impl Sessions {
    pub(super) async fn follow_feed(self: Arc<Self>) {
        let name = rand::random();
        tokio::join!(self.keep_beating(name), self.keep_listening(name));
    }

    async fn keep_beating(&self, name: u64) {
        loop {
            sleep(BEAT_EVERY).await;
            self.beat(name).await;
        }
    }

    async fn beat(&self, name: u64) {
        self.revocations
            .note_postgres(self.parts.db.heartbeat(name, now_in_milliseconds()).await);
    }

    async fn keep_listening(&self, name: u64) {
        let mut warned = false;
        loop {
            let mut pause = RECONNECT_AFTER;
            if let Ok(listener) = self.parts.db.listen(name).await {
                tokio::join!(self.listen(listener), self.beat(name));
                if self.revocations.is_listening() {
                    self.revocations.begin_link();
                    warned = false;
                } else if !self.revocations.is_postgres_away() {
                    pause = DEAF_RECONNECT_AFTER;
                }
            }
            if !std::mem::replace(&mut warned, true) {
                tracing::warn!(
                    "notifications do not arrive (is Postgres away, or behind a transaction pooler?); \
                     cached sessions are checked every few seconds instead"
                );
            }
            sleep(pause).await;
        }
    }

    /// Returns when the connection closes or falls silent.
    async fn listen(&self, mut listener: Listener) {
        let silence_ends = || tokio::time::Instant::now() + TRUSTED_FOR;
        let mut deadline = silence_ends();
        while let Ok(Some(notice)) = timeout_at(deadline, listener.next()).await {
            match notice {
                Announcement::Changed(key) => self.uncache(&[key]),
                Announcement::AllChanged => self.uncache_all(),
                Announcement::UserChanged(id) => self.revocations.epochs.advance(id),
                Announcement::AllUsersChanged => self.revocations.epochs.advance_all(),
                Announcement::Beat(sent_at) => {
                    self.revocations.hear(sent_at);
                    deadline = silence_ends();
                }
            }
        }
    }
}

fn now_in_milliseconds() -> u64 {
    clock::now()
        .duration_since(UNIX_EPOCH)
        .map_or(0, |since| since.as_millis() as u64)
}
