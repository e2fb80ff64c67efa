//! From an id to a session that may pass, for requests and relayed connections alike.

use std::{
    sync::Arc,
    time::{Duration, SystemTime},
};

use futures_util::future::try_join_all;
use parking_lot::Mutex;
use tokio::time::{Instant, timeout_at};

use super::{
    Contents, Session, SessionId, Sessions,
    contents::Refresh,
    slot::{LiveSession, LookupPurpose, SessionAnswer, SessionSlot, SessionState},
};
use crate::{
    auth::cache::{Cached, Freshness, RecheckTime, Validity},
    domain::outage::Outage,
    infra::{
        clock,
        db::{SessionKey, SessionRow},
    },
};

/// How long a look-up waits for the refresh of a token that has run out.
const REFRESH_PATIENCE: Duration = Duration::from_secs(6);

pub struct FoundSession {
    pub session: SessionAnswer,
    /// When the outage grace ends, if the answer may rest on it.
    pub grace_ends_at: Option<SystemTime>,
}

impl Sessions {
    /// The live session with this id, its token unexpired. Finding it counts as activity.
    pub async fn find(self: &Arc<Self>, id: &SessionId) -> Result<SessionAnswer, Outage> {
        Ok(self.look_up(id, LookupPurpose::Active).await?.session)
    }

    /// Finds the session without counting as activity.
    pub async fn peek(self: &Arc<Self>, id: &SessionId) -> Result<SessionAnswer, Outage> {
        Ok(self.look_up(id, LookupPurpose::Passive).await?.session)
    }

    /// The session of a browser that sent these ids. `None` if live ones belong to different users.
    pub async fn find_among(
        self: &Arc<Self>,
        ids: &[SessionId],
    ) -> Result<Option<(SessionId, Session)>, Outage> {
        if let [id] = ids {
            return Ok(self.find(id).await?.map(|session| (id.clone(), session)));
        }
        // All at once, or a silent Postgres would cost one deadline per cookie.
        let answers = try_join_all(ids.iter().map(|id| self.find(id))).await?;
        let pairs = ids.iter().zip(answers);
        let mut live = pairs.filter_map(|(id, answer)| Some((id.clone(), answer?)));
        Ok(live.next().filter(|(_, first)| {
            live.all(|(_, other)| other.identity().user_id == first.identity().user_id)
        }))
    }

    /// For how long a cache that follows the feed of revocations may answer with this session, which
    /// a look-up has just found.
    pub fn reusable_for(
        &self,
        key: SessionKey,
        session: &Session,
        now: SystemTime,
    ) -> Option<Duration> {
        let slot = self.cache.slots.get(&key)?;
        let until = slot.state.lock().reusable_until(session, now)?;
        until.duration_since(now).ok()
    }

    pub(super) async fn look_up(
        self: &Arc<Self>,
        id: &SessionId,
        purpose: LookupPurpose,
    ) -> Result<FoundSession, Outage> {
        // A connection looks twice a second, which would drown the requests in the metrics.
        let (metrics, counted) = (&self.metrics, purpose != LookupPurpose::Connection);
        if let Some(session) = self.find_in_memory(id, purpose, clock::now()) {
            if counted {
                metrics.cache_hits.inc();
            }
            return Ok(FoundSession {
                session,
                grace_ends_at: None,
            });
        }
        if counted {
            metrics.cache_misses.inc();
        }
        // Boxed, so that the future of every request does not carry the rare path.
        Box::pin(self.find_slowly(id, purpose)).await
    }

    fn find_in_memory(
        self: &Arc<Self>,
        id: &SessionId,
        purpose: LookupPurpose,
        now: SystemTime,
    ) -> Option<SessionAnswer> {
        let slot = self.cache.slots.get(&id.key())?;
        let answer = {
            let state = slot.state.lock();
            if state.awaits_recheck(purpose, now) {
                return None;
            }
            state.answer(purpose, Freshness::Current, now)?
        };
        self.admit(id, &slot, answer, purpose, now).ok()
    }

    async fn find_slowly(
        self: &Arc<Self>,
        id: &SessionId,
        purpose: LookupPurpose,
    ) -> Result<FoundSession, Outage> {
        let deadline = Instant::now() + REFRESH_PATIENCE;
        let grace = self.settings.outage_grace;
        // The refresh goes on, so the session only has to wait. Should it fail, the next request hears of that.
        let too_slow = |_| {
            tracing::warn!("an expired token is taking long to refresh");
            Outage::busy()
        };
        let answer = move |state: &Mutex<SessionState>, wanted: Freshness| {
            state.lock().answer(purpose, wanted, clock::now())
        };
        // More than one round, since the user may change again while the refresh runs.
        for round in 0..5 {
            let slot = self.slot(id);
            let query = || {
                let (sessions, id, slot) = (Arc::clone(self), id.clone(), Arc::clone(&slot));
                async move { sessions.query(&id, &slot, purpose).await }
            };
            let read = (self.cache).read(&slot, &self.revocations, grace, answer, query);
            let (session, now) = (read.await?, clock::now());
            let awaits_recheck =
                round == 0 && session.is_some() && slot.state.lock().awaits_recheck(purpose, now);
            if awaits_recheck && !self.revocations.is_cut_off() {
                let seen_at = (purpose == LookupPurpose::Active).then_some(now);
                self.await_recheck(id, &slot, seen_at).await;
                continue;
            }
            match self.admit(id, &slot, session, purpose, now) {
                Ok(session) => {
                    return Ok(FoundSession {
                        session,
                        grace_ends_at: slot.state.lock().grace_ends_at(grace, now),
                    });
                }
                Err(overdue) => {
                    let refresh = timeout_at(deadline, self.join_refresh(id, &slot, &overdue));
                    refresh.await.map_err(too_slow)??;
                }
            }
        }
        Err(Outage::internal("the session keeps changing"))
    }

    pub(super) fn slot(&self, id: &SessionId) -> Arc<SessionSlot> {
        self.cache.slot(&id.key(), Mutex::default)
    }

    /// Notes the use of a session. `Err` gives back a session that has to be refreshed first.
    fn admit(
        self: &Arc<Self>,
        id: &SessionId,
        slot: &Arc<SessionSlot>,
        answer: SessionAnswer,
        purpose: LookupPurpose,
        now: SystemTime,
    ) -> Result<SessionAnswer, Session> {
        let Some(session) = answer else {
            return Ok(None);
        };
        // Before the refresh, since a user who waits out an outage is not idle.
        if purpose == LookupPurpose::Active {
            self.activity.note(slot, id, Some(now));
        } else if slot.state.lock().is_recheck_due(now) {
            self.activity.note(slot, id, None);
        }
        let is_tolerated = || {
            purpose == LookupPurpose::Connection
                && session.refresh(now - self.settings.outage_grace) != Refresh::Overdue
        };
        match session.refresh(now) {
            Refresh::NotDue => {}
            Refresh::Overdue if !is_tolerated() => return Err(session),
            Refresh::Due | Refresh::Overdue => {
                self.refresh_in_background(id, slot, &session, purpose, now);
            }
        }
        Ok(Some(session))
    }

    /// Fills the slot from Postgres.
    pub(super) async fn query(
        &self,
        id: &SessionId,
        slot: &SessionSlot,
        purpose: LookupPurpose,
    ) -> Result<(), Outage> {
        let (key, seen_at) = (id.key(), slot.state.lock().seen_at);
        let stamp = self.revocations.stamp(None);
        let (db, kind) = (&self.db, self.revocations.statement_kind());
        let row = if purpose == LookupPurpose::Active {
            db.read_session(key, seen_at, kind).await?
        } else {
            db.peek_session(key, seen_at, kind).await?
        };
        let row = row.filter(|_| !self.replaced.contains_key(&key));
        let value = row.and_then(|row| self.decrypt_row(id, &row));
        let validity = match value {
            Some(_) => Validity::UntilAnnounced,
            // Nothing announces that an idle session became active on another instance.
            None => Validity::BriefWithGrace,
        };
        slot.state.lock().learn(Cached {
            value,
            validity,
            stamp,
        });
        Ok(())
    }

    fn decrypt_row(&self, id: &SessionId, row: &SessionRow) -> Option<LiveSession> {
        let contents = Contents::open(&row.encrypted, id, &self.keyring)?
            .with_partner_settings(self.partner.as_deref())?
            .with_token_limit(self.personal_tokens)?;
        let session = Session::new(contents, row);
        let every = session.schedule.and(self.recheck_interval());
        Some(LiveSession {
            recheck: every.map(|every| RecheckTime::new(every, row.recheck_age, clock::now())),
            session,
            stored_seen_at: row.last_seen_at,
            idle_timeout: row.idle_timeout,
        })
    }
}
