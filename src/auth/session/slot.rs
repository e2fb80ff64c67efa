//! One session's place in the cache, and the rule for how long what it holds can be trusted.
//!
//! A slot enters the cache empty, before the query that fills it. A revocation removes the slot,
//! so a query that overlaps one fills a slot that no later request can find.

use std::{
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering},
    },
    time::{Duration, SystemTime},
};

use parking_lot::Mutex;

use super::{
    Browser, Session, SessionId,
    contents::Refresh,
    recheck_time::RecheckTime,
    revocations::{ListenerPeriod, TRUSTED_FOR, is_within},
};
use crate::infra::{clock, db::SessionKey};

pub struct Slot {
    pub key: SessionKey,
    /// Tells this slot from an earlier or later one for the same key.
    pub serial: u64,
    pub state: Mutex<SlotState>,
}

impl Slot {
    pub fn new(key: SessionKey) -> Self {
        static SERIAL: AtomicU64 = AtomicU64::new(0);
        Self {
            key,
            serial: SERIAL.fetch_add(1, Ordering::Relaxed),
            state: Mutex::default(),
        }
    }
}

#[derive(Default)]
pub struct SlotState {
    pub reading: Option<Reading>,
    /// The latest request that this instance let in.
    pub seen_at: Option<SystemTime>,
    /// Whether the slot waits in the queue of activity to write.
    pub queued: bool,
    /// Spares Postgres a query per request while a refresh fails or runs elsewhere.
    pub refresh_paused_until: Option<SystemTime>,
    /// Lasts as long as the reading.
    pub succession: Option<Box<Succession>>,
}

/// What Postgres answered.
pub struct Reading {
    /// When the query began.
    pub at: SystemTime,
    /// The feed as it was then.
    pub link: Arc<ListenerPeriod>,
    pub live: Option<Live>,
}

pub struct Live {
    pub session: Session,
    /// The latest activity that Postgres is known to have.
    pub stored_seen_at: SystemTime,
    pub idle_timeout: Duration,
    /// Only for a session that Supabase knows.
    pub recheck: Option<RecheckTime>,
}

/// Under which id a session that is gone goes on, for one browser.
#[derive(Clone)]
pub struct Succession {
    pub browser: Browser,
    pub successor: Option<SessionId>,
}

/// The session, or `None` for the knowledge that there is none.
pub type SessionAnswer = Option<Session>;

/// What a session is looked up for.
#[derive(Clone, Copy, PartialEq)]
pub enum LookupPurpose {
    /// Its user's request, which is activity.
    Active,
    /// Something that hangs on the session, and must not keep it alive.
    Passive,
}

impl SlotState {
    /// Of two overlapping queries the later one counts.
    pub fn learn(&mut self, reading: Reading) {
        if self
            .reading
            .as_ref()
            .is_none_or(|known| known.at <= reading.at || known.at > clock::now())
        {
            self.reading = Some(reading);
            self.succession = None;
        }
    }

    /// The answer, if it needs no query.
    pub fn trusted(&self, usage: LookupPurpose, now: SystemTime) -> Option<SessionAnswer> {
        let reading = self.reading.as_ref()?;
        let has_room = |live: &Live| match usage {
            // Near the stored idle deadline activity must be written at once, or others would end the session.
            LookupPurpose::Active => now < live.stored_seen_at + live.idle_timeout * 3 / 4,
            LookupPurpose::Passive => now < self.idle_deadline(live),
        };
        let trusted = !reading.link.is_superseded()
            && reading.is_confirmed_within(TRUSTED_FOR, now)
            && reading.live.as_ref().is_none_or(has_room);
        trusted.then(|| reading.answer(now))
    }

    /// The answer to give when Postgres cannot be asked.
    pub fn within_grace(
        &self,
        usage: LookupPurpose,
        grace: Duration,
        now: SystemTime,
    ) -> Option<SessionAnswer> {
        let reading = self.reading.as_ref()?;
        let can_pass = |live: &Live| {
            now < self.idle_deadline(live)
                && (usage == LookupPurpose::Passive
                    || live.session.refresh(now) != Refresh::Overdue)
        };
        let usable =
            reading.is_confirmed_within(grace, now) && reading.live.as_ref().is_none_or(can_pass);
        usable.then(|| reading.answer(now))
    }

    /// When that answer stops being given, unless Postgres is heard from.
    pub fn grace_ends_at(&self, grace: Duration) -> Option<SystemTime> {
        self.reading.as_ref()?.confirmed_at().checked_add(grace)
    }

    pub fn live(&self) -> Option<&Live> {
        self.reading.as_ref()?.live.as_ref()
    }

    pub fn live_mut(&mut self) -> Option<&mut Live> {
        self.reading.as_mut()?.live.as_mut()
    }

    pub fn is_recheck_due(&self, now: SystemTime) -> bool {
        (self.live().and_then(|live| live.recheck)).is_some_and(|recheck| recheck.is_due(now))
    }

    /// Whether a request has to wait for a recheck. A refresh that it waits for counts as one.
    pub fn awaits_recheck(&self, now: SystemTime) -> bool {
        self.live().is_some_and(|live| {
            live.recheck.is_some_and(|recheck| recheck.is_overdue(now))
                && live.session.refresh(now) != Refresh::Overdue
        })
    }

    /// Leaves an overdue recheck to the background.
    pub fn stop_awaiting_recheck(&mut self, now: SystemTime) {
        if let Some(recheck) = self.live_mut().and_then(|live| live.recheck.as_mut()) {
            recheck.due_at = recheck.due_at.max(now);
        }
    }

    /// Past this, only Postgres knows whether the user was active elsewhere.
    fn idle_deadline(&self, live: &Live) -> SystemTime {
        let stored = live.stored_seen_at;
        self.seen_at.map_or(stored, |own| own.max(stored)) + live.idle_timeout
    }
}

impl Reading {
    pub fn answer(&self, now: SystemTime) -> SessionAnswer {
        self.live
            .as_ref()
            .map(|live| &live.session)
            .filter(|session| now < session.expires_at)
            .cloned()
    }

    /// Each heartbeat on the link confirms a live session, since its deletion would have come
    /// first. Nothing announces that an idle session became active elsewhere.
    fn confirmed_at(&self) -> SystemTime {
        if self.live.is_some() {
            self.at.max(self.link.heard_at())
        } else {
            self.at
        }
    }

    fn is_confirmed_within(&self, span: Duration, now: SystemTime) -> bool {
        is_within(span, self.confirmed_at(), now)
    }
}
