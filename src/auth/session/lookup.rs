//! From an id to a session that may pass.

use std::{
    sync::Arc,
    time::{Duration, SystemTime},
};

use futures_util::future::try_join_all;

use super::{
    Contents, Session, SessionId, Sessions,
    contents::Refresh,
    recheck_time::RecheckTime,
    slot::{Live, LookupPurpose, Reading, SessionAnswer, Slot},
};
use crate::{
    domain::outage::{Outage, Part},
    infra::clock,
};

/// How long a request waits for the refresh of a token that has run out.
const REFRESH_PATIENCE: Duration = Duration::from_secs(6);

impl Sessions {
    /// The live session with this id, its token unexpired. Finding it counts as activity.
    pub async fn find(self: &Arc<Self>, id: &SessionId) -> Result<SessionAnswer, Outage> {
        self.look_up(id, LookupPurpose::Active).await
    }

    /// The same, without counting as activity.
    pub async fn peek(self: &Arc<Self>, id: &SessionId) -> Result<SessionAnswer, Outage> {
        self.look_up(id, LookupPurpose::Passive).await
    }

    async fn look_up(
        self: &Arc<Self>,
        id: &SessionId,
        usage: LookupPurpose,
    ) -> Result<SessionAnswer, Outage> {
        if let Some(answer) = self.find_in_memory(id, usage, clock::now()) {
            self.parts.metrics.cache_hits.inc();
            return Ok(answer);
        }
        self.parts.metrics.cache_misses.inc();
        // Boxed, so that the future of every request does not carry the rare path.
        Box::pin(self.find_slowly(id, usage)).await
    }

    /// The session of a browser that sent these ids. Live sessions of two users are nobody's.
    pub async fn find_among(
        self: &Arc<Self>,
        ids: &[SessionId],
    ) -> Result<Option<(SessionId, Session)>, Outage> {
        if let [id] = ids {
            return Ok(self.find(id).await?.map(|session| (id.clone(), session)));
        }
        // All at once, or a silent Postgres would cost one deadline per cookie.
        let answers = try_join_all(ids.iter().map(|id| self.find(id))).await?;
        let mut live = ids
            .iter()
            .zip(answers)
            .filter_map(|(id, answer)| Some((id.clone(), answer?)));
        Ok(live.next().filter(|(_, first)| {
            live.all(|(_, other)| other.identity().user_id == first.identity().user_id)
        }))
    }

    fn find_in_memory(
        self: &Arc<Self>,
        id: &SessionId,
        usage: LookupPurpose,
        now: SystemTime,
    ) -> Option<SessionAnswer> {
        let slot = self.cache.get(&id.key())?;
        let answer = {
            let state = slot.state.lock();
            (!state.awaits_recheck(now)).then(|| state.trusted(usage, now))??
        };
        self.admit(id, &slot, answer, usage, now).ok()
    }

    async fn find_slowly(
        self: &Arc<Self>,
        id: &SessionId,
        usage: LookupPurpose,
    ) -> Result<SessionAnswer, Outage> {
        let deadline = tokio::time::Instant::now() + REFRESH_PATIENCE;
        let too_slow = || Outage::new(Part::Supabase, "an expired token was not refreshed in time");
        // More than one round, since the user may change again while the refresh runs.
        for round in 0..5 {
            let slot = self.slot(id);
            let answer = self.current(id, &slot, usage).await?;
            let now = clock::now();
            let awaits_recheck =
                round == 0 && answer.is_some() && slot.state.lock().awaits_recheck(now);
            if awaits_recheck && !self.revocations.is_cut_off() {
                let seen_at = (usage == LookupPurpose::Active).then_some(now);
                self.await_recheck(id, &slot, seen_at).await;
                continue;
            }
            match self.admit(id, &slot, answer, usage, clock::now()) {
                Ok(answer) => return Ok(answer),
                Err(overdue) => {
                    let refresh = self.join_refresh(id, &slot, &overdue);
                    tokio::time::timeout_at(deadline, refresh)
                        .await
                        .map_err(|_| too_slow())??;
                }
            }
        }
        Err(too_slow())
    }

    pub(super) fn slot(&self, id: &SessionId) -> Arc<Slot> {
        let key = id.key();
        self.cache.get_with(key, || Arc::new(Slot::new(key)))
    }

    /// Lets the answer stand, or gives back a session that has to be refreshed first.
    fn admit(
        self: &Arc<Self>,
        id: &SessionId,
        slot: &Arc<Slot>,
        answer: SessionAnswer,
        usage: LookupPurpose,
        now: SystemTime,
    ) -> Result<SessionAnswer, Session> {
        let Some(session) = answer else {
            return Ok(None);
        };
        // A user who waits out an outage is not idle.
        match usage {
            LookupPurpose::Active => self.activity.note(slot, id, now),
            LookupPurpose::Passive => self.activity.note_passive(slot, id, now),
        }
        match session.refresh(now) {
            Refresh::NotDue => {}
            Refresh::Due => self.refresh_in_background(id, slot, &session, now),
            Refresh::Overdue => return Err(session),
        }
        Ok(Some(session))
    }

    /// What Postgres says now, or said recently enough if it is away.
    pub(super) async fn current(
        self: &Arc<Self>,
        id: &SessionId,
        slot: &Arc<Slot>,
        usage: LookupPurpose,
    ) -> Result<SessionAnswer, Outage> {
        let by_grace = || {
            slot.state
                .lock()
                .within_grace(usage, self.parts.settings.outage_grace, clock::now())
        };
        let trusted = slot.state.lock().trusted(usage, clock::now());
        if let Some(answer) = trusted.or_else(|| self.revocations.is_cut_off().then(by_grace)?) {
            return Ok(answer);
        }
        let read = {
            let (sessions, id, slot) = (Arc::clone(self), id.clone(), Arc::clone(slot));
            async move {
                // The previous read may have landed between the look above and this one's start.
                let landed = slot.state.lock().trusted(usage, clock::now()).is_some();
                if landed {
                    Ok(())
                } else {
                    sessions.read(&id, &slot, usage).await
                }
            }
        };
        match self.reads.join(slot.serial, read).await {
            Ok(()) => Ok(slot
                .state
                .lock()
                .reading
                .as_ref()
                .and_then(|reading| reading.answer(clock::now()))),
            Err(outage) => by_grace().ok_or(outage),
        }
    }

    pub(super) async fn read(
        &self,
        id: &SessionId,
        slot: &Slot,
        usage: LookupPurpose,
    ) -> Result<(), Outage> {
        let (link, at) = (self.revocations.link(), clock::now());
        let seen_at = slot.state.lock().seen_at;
        let (db, kind) = (&self.parts.db, self.revocations.statement_kind());
        let row = match usage {
            LookupPurpose::Active => db.read_session(slot.key, seen_at, kind).await?,
            LookupPurpose::Passive => db.peek_session(slot.key, seen_at, kind).await?,
        };
        let live = row
            .filter(|_| !self.replaced.contains_key(&slot.key))
            .and_then(|row| {
                let contents = Contents::open(&row.encrypted, id, &self.parts.keyring)?;
                let contents = contents.under(self.parts.partner.as_deref())?;
                let contents = contents.capped(self.parts.personal_tokens)?;
                let session = Session::new(contents, &row);
                let every = session.schedule.and(self.recheck_interval());
                Some(Live {
                    recheck: every
                        .map(|every| RecheckTime::new(every, row.recheck_age, clock::now())),
                    session,
                    stored_seen_at: row.last_seen_at,
                    idle_timeout: row.idle_timeout,
                })
            });
        slot.state.lock().learn(Reading { at, link, live });
        Ok(())
    }
}
