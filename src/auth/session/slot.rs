//! What the cache holds about one session, and what a session adds to the rule of freshness.

use std::{
    sync::Arc,
    time::{Duration, SystemTime},
};

use parking_lot::Mutex;

use super::{Browser, Session, SessionId, contents::Refresh};
use crate::auth::cache::{Cached, Freshness, RecheckTime, Slot};

const LONGEST_LAG: Duration = Duration::from_secs(60);

pub type SessionSlot = Slot<Mutex<SessionState>>;

#[derive(Default)]
pub struct SessionState {
    /// What Postgres answered: the live session, or that there is none.
    pub row: Option<Cached<Option<LiveSession>>>,
    /// The time of the latest request that this instance let in.
    pub seen_at: Option<SystemTime>,
    /// Whether the slot waits in the queue of activity to write.
    pub queued: bool,
    /// When a background refresh last began, unless one has succeeded since.
    pub refresh_tried_at: Option<SystemTime>,
    /// When a refresh last found no room under Supabase's rate limit.
    pub refresh_busy_at: Option<SystemTime>,
    /// Forgotten whenever the row is read again.
    pub succession: Option<Box<Succession>>,
}

pub struct LiveSession {
    pub session: Session,
    /// The latest activity that Postgres is known to have.
    pub stored_seen_at: SystemTime,
    pub idle_timeout: Duration,
    /// `None` for a session that Supabase does not know.
    pub recheck: Option<RecheckTime>,
}

/// For how long a use of a session may go unwritten.
pub fn activity_lag(idle_timeout: Duration) -> Duration {
    LONGEST_LAG.min(idle_timeout / 10)
}

impl LiveSession {
    /// Near the stored idle deadline activity must be written at once, or other instances would end
    /// the session.
    fn writes_at_once_from(&self) -> SystemTime {
        self.stored_seen_at + self.idle_timeout * 3 / 4
    }
}

/// The id under which a session continues after a step-up, for one browser.
#[derive(Clone)]
pub struct Succession {
    pub browser: Browser,
    pub successor: Option<SessionId>,
}

/// The session, or `None` if it is known that there is none.
pub type SessionAnswer = Option<Session>;

/// What a session is looked up for.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum LookupPurpose {
    /// A request by the session's user. Only this counts as activity.
    Active,
    /// A request that depends on the session but must not keep it alive, such as a shared link's.
    Passive,
    /// A relayed connection, which is passive too. It does not wait for a recheck, and outlasts its
    /// token by up to the outage grace.
    Connection,
}

impl SessionState {
    /// Of two overlapping queries, the one that began later counts.
    pub fn learn(&mut self, row: Cached<Option<LiveSession>>) {
        if (self.row.as_ref()).is_none_or(|known| !row.is_older_than(known)) {
            self.row = Some(row);
            self.succession = None;
        }
    }

    /// `None` if the slot has no answer that is fresh enough.
    pub fn answer(
        &self,
        purpose: LookupPurpose,
        wanted: Freshness,
        now: SystemTime,
    ) -> Option<SessionAnswer> {
        let Some(live) = self.row.as_ref()?.get(wanted, now)? else {
            return Some(None);
        };
        let (session, is_active) = (&live.session, purpose == LookupPurpose::Active);
        let is_usable = match wanted {
            Freshness::Current if is_active => now < live.writes_at_once_from(),
            Freshness::WithinGrace(_) if is_active && session.refresh(now) == Refresh::Overdue => {
                false
            }
            Freshness::Current | Freshness::WithinGrace(_) => now < self.idle_deadline(live),
            Freshness::ReadSince(_) => true,
        };
        is_usable.then(|| (now < session.expires_at).then(|| session.clone()))
    }

    /// Until when a cache in front of this one may answer with `session`. That ends wherever a
    /// look-up has work to do: a refresh, a recheck or a write. `None` for an answer by the outage grace.
    pub fn reusable_until(&self, session: &Session, now: SystemTime) -> Option<SystemTime> {
        let live = self.row.as_ref()?.get(Freshness::Current, now)?.as_ref()?;
        let is_current = Arc::ptr_eq(&live.session.headers, &session.headers)
            && session.refresh(now) == Refresh::NotDue;
        let ends = [
            Some(session.expires_at),
            Some(now + activity_lag(live.idle_timeout)),
            Some(live.writes_at_once_from()),
            session.schedule.map(|schedule| schedule.refresh_at),
            // The look-up has queued the recheck that is due next. This leaves it time to be made.
            (live.recheck).map(|recheck| recheck.due_at + recheck.every / 4),
        ];
        ends.into_iter().flatten().min().filter(|_| is_current)
    }

    /// When the outage grace ends unless Postgres is heard from. `None` if it has ended.
    pub fn grace_ends_at(&self, grace: Duration, now: SystemTime) -> Option<SystemTime> {
        now.checked_add(grace.checked_sub(self.row.as_ref()?.age(now))?)
    }

    pub fn live(&self) -> Option<&LiveSession> {
        self.row.as_ref()?.value.as_ref()
    }

    pub fn live_mut(&mut self) -> Option<&mut LiveSession> {
        self.row.as_mut()?.value.as_mut()
    }

    pub fn is_recheck_due(&self, now: SystemTime) -> bool {
        (self.live().and_then(|live| live.recheck)).is_some_and(|recheck| recheck.is_due(now))
    }

    /// Whether a look-up has to wait for a recheck. A refresh that it waits for counts as one.
    pub fn awaits_recheck(&self, purpose: LookupPurpose, now: SystemTime) -> bool {
        purpose != LookupPurpose::Connection
            && self.live().is_some_and(|live| {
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

    /// Past this time, only Postgres knows whether the user was active elsewhere.
    fn idle_deadline(&self, live: &LiveSession) -> SystemTime {
        let stored = live.stored_seen_at;
        self.seen_at.map_or(stored, |own| own.max(stored)) + live.idle_timeout
    }
}

#[cfg(test)]
pub(super) mod tests {
    use std::time::UNIX_EPOCH;

    use super::{LookupPurpose::*, *};
    use crate::{
        auth::{
            cache::{RevocationListener, Validity},
            session::Contents,
        },
        domain::identity::{Identity, IdentityKind},
        infra::{clock, db::SessionRow, supabase::Schedule},
    };

    const HOUR: Duration = Duration::from_hours(1);

    /// A session that was read just now, and that idles out an hour after `stored_seen_at`.
    pub fn row(stored_seen_at: SystemTime) -> Cached<Option<LiveSession>> {
        let (kind, id) = (IdentityKind::LocalSession, uuid::Uuid::nil());
        let contents = Contents {
            identity: Identity::plain(kind, id, String::new(), String::new()),
            tokens: None,
            expires_at: clock::now() + HOUR,
            address: None,
            remembered: Some(false),
            proved_at: None,
        };
        let row = SessionRow {
            encrypted: Vec::new(),
            version: 1,
            outdated: false,
            last_seen_at: stored_seen_at,
            idle_timeout: HOUR,
            recheck_age: Duration::ZERO,
        };
        Cached {
            value: Some(LiveSession {
                recheck: None,
                session: Session::new(contents, &row),
                stored_seen_at,
                idle_timeout: HOUR,
            }),
            validity: Validity::UntilAnnounced,
            stamp: RevocationListener::default().stamp(None),
        }
    }

    #[tokio::test(start_paused = true)]
    async fn idleness_and_an_expired_token_limit_what_memory_answers() {
        let (now, current, grace) = (
            clock::now(),
            Freshness::Current,
            Freshness::WithinGrace(HOUR),
        );
        let ago = |minutes| now - Duration::from_mins(minutes);
        // Minutes since the stored activity and since this instance's own, whether the token has
        // expired, and whether the session is answered from memory.
        for row @ (purpose, wanted, stored, own, has_expired, expected) in [
            (Active, current, 44, 0, false, true),
            (Active, current, 45, 0, false, false),
            (Passive, current, 59, 59, false, true),
            (Passive, current, 60, 60, false, false),
            (Connection, current, 90, 59, false, true),
            (Active, grace, 90, 59, false, true),
            (Active, grace, 90, 60, false, false),
            (Active, grace, 0, 0, true, false),
            (Connection, grace, 0, 0, true, true),
        ] {
            let mut state = SessionState::default();
            state.learn(self::row(ago(stored)));
            state.seen_at = Some(ago(own));
            state.live_mut().unwrap().session.schedule = has_expired.then_some(Schedule {
                refresh_at: now,
                usable_until: now,
            });
            let answer = state.answer(purpose, wanted, now);
            let expected = expected.then_some(true);
            assert_eq!(answer.map(|it| it.is_some()), expected, "{row:?}");
        }
    }

    #[tokio::test(start_paused = true)]
    async fn an_answer_is_reused_only_until_a_look_up_has_work_to_do() {
        let (now, seconds) = (clock::now(), Duration::from_secs);
        let lasts = |change: &dyn Fn(&mut LiveSession)| {
            let mut state = SessionState::default();
            state.learn(row(now));
            change(state.live_mut().unwrap());
            let until = state.reusable_until(&state.live().unwrap().session, now)?;
            Some(until.duration_since(now).unwrap().as_secs())
        };
        let refresh_in = |time| Schedule {
            refresh_at: now + seconds(time),
            usable_until: now + HOUR,
        };
        let recheck = RecheckTime::new(seconds(40), seconds(35), now);
        assert_eq!(lasts(&|_| {}), Some(60));
        assert_eq!(lasts(&|it| it.idle_timeout = seconds(100)), Some(10));
        assert_eq!(
            lasts(&|it| it.session.expires_at = now + seconds(7)),
            Some(7)
        );
        assert_eq!(lasts(&|it| it.stored_seen_at -= seconds(2695)), Some(5));
        assert_eq!(lasts(&|it| it.recheck = Some(recheck)), Some(15));
        assert_eq!(
            lasts(&|it| it.session.schedule = Some(refresh_in(9))),
            Some(9)
        );
        assert_eq!(lasts(&|it| it.session.schedule = Some(refresh_in(0))), None);

        let mut state = SessionState::default();
        state.learn(row(now));
        let (own, other) = (
            state.live().unwrap().session.clone(),
            row(now).value.unwrap().session,
        );
        assert_eq!(state.reusable_until(&other, now), None);
        assert_eq!(state.reusable_until(&own, now + seconds(4)), None);
    }

    #[tokio::test(start_paused = true)]
    async fn of_two_overlapping_queries_the_later_counts_whichever_ends_first() {
        let earlier = row(UNIX_EPOCH);
        tokio::time::advance(Duration::from_millis(1)).await;
        let mut state = SessionState::default();
        state.learn(Cached {
            value: None,
            ..row(UNIX_EPOCH)
        });
        state.learn(earlier);
        assert!(state.live().is_none());
    }
}
