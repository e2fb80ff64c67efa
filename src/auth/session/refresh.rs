//! Refreshing a session's tokens, once across all instances.
//!
//! Supabase still accepts the token before the current one. So a refresh whose result is lost can
//! be made again, and the lease only has to keep instances from getting two steps apart.

use std::{
    sync::Arc,
    time::{Duration, SystemTime},
};

use tokio::time::{Instant, sleep};

use super::{
    Contents, Session, SessionId, Sessions,
    slot::{LookupPurpose, SessionSlot},
};
use crate::{
    domain::{
        outage::{Outage, Part},
        refusal::Refusal,
        token::Encrypted,
    },
    infra::{
        clock,
        db::{AuditEvent, Claim, SessionKey},
        metrics::RefreshOutcome,
        supabase,
    },
};

/// After this long, another instance takes over from one that died while refreshing.
const LEASE: Duration = supabase::DEADLINE.saturating_add(Duration::from_secs(3));
const POLL_EVERY: Duration = Duration::from_millis(100);
/// These pauses spare Postgres a query per look-up while a refresh fails or runs elsewhere.
const REQUEST_PAUSE: Duration = Duration::from_millis(500);
const CONNECTION_PAUSE: Duration = Duration::from_secs(5);
/// The pause after a refresh that met Supabase's rate limit. It is over when the waiting page comes back.
const BUSY_PAUSE: Duration = Duration::from_secs(4);
const LONGEST_BACKOFF: Duration = Duration::from_secs(30);

enum RefreshResult {
    Renewed(Box<Contents>),
    /// The session is over, for this reason.
    Ended(&'static str),
}

impl Sessions {
    pub(super) fn refresh_in_background(
        self: &Arc<Self>,
        id: &SessionId,
        slot: &Arc<SessionSlot>,
        session: &Session,
        purpose: LookupPurpose,
        now: SystemTime,
    ) {
        let pause = match purpose {
            LookupPurpose::Active | LookupPurpose::Passive => REQUEST_PAUSE,
            LookupPurpose::Connection => CONNECTION_PAUSE,
        };
        {
            let tried_at = &mut slot.state.lock().refresh_tried_at;
            if tried_at.is_some_and(|at| now < at + pause) {
                return;
            }
            *tried_at = Some(now);
        }
        drop(self.join_refresh(id, slot, session));
    }

    /// Ends once the slot holds something newer than `session`, or is gone.
    pub(super) fn join_refresh(
        self: &Arc<Self>,
        id: &SessionId,
        slot: &Arc<SessionSlot>,
        session: &Session,
    ) -> impl Future<Output = Result<(), Outage>> + use<> {
        let (sessions, id, slot) = (Arc::clone(self), id.clone(), Arc::clone(slot));
        let (serial, version) = (slot.serial, session.version);
        let refresh = async move { sessions.refresh_slot(&id, &slot, version).await };
        self.refreshes.join(serial, refresh)
    }

    async fn refresh_slot(
        &self,
        id: &SessionId,
        slot: &SessionSlot,
        version: i32,
    ) -> Result<(), Outage> {
        let busy_at = slot.state.lock().refresh_busy_at;
        let is_paused = busy_at.is_some_and(|at| clock::now() < at + BUSY_PAUSE);
        if !is_paused {
            let refreshed = self.refresh(id, version).await;
            let is_busy = refreshed.as_ref().is_err_and(|outage| outage.is_busy);
            slot.state.lock().refresh_busy_at = is_busy.then(clock::now);
            refreshed?;
        }
        // Also during the pause, since another instance may have had its turn.
        self.query(id, slot, LookupPurpose::Passive).await?;
        let mut state = slot.state.lock();
        if is_paused && state.live().is_some_and(|it| it.session.version == version) {
            return Err(Outage::busy());
        }
        state.refresh_tried_at = None;
        Ok(())
    }

    pub(super) async fn refresh(&self, id: &SessionId, version: i32) -> Result<(), Outage> {
        let (db, give_up) = (&self.db, Instant::now() + 2 * LEASE);
        loop {
            match db.claim_refresh(id.key(), version, LEASE).await? {
                Claim::Claimed {
                    encrypted,
                    failures,
                } => {
                    let refresh = self.refresh_claimed(id, version, &encrypted, failures);
                    return refresh.await;
                }
                Claim::Changed => return Ok(()),
                Claim::Running if Instant::now() < give_up => sleep(POLL_EVERY).await,
                // Why the last refresh failed is not stored, so this cannot blame Supabase.
                Claim::Running | Claim::Resting => {
                    let cause = "the last refresh failed, and the next is not yet due";
                    return Err(Outage::internal(cause));
                }
            }
        }
    }

    pub(super) async fn refresh_claimed(
        &self,
        id: &SessionId,
        version: i32,
        encrypted: &[u8],
        failures: u32,
    ) -> Result<(), Outage> {
        let (db, counted) = (&self.db, &self.metrics.refreshes);
        match self.renew(id, encrypted).await {
            Ok(RefreshResult::Renewed(contents)) => {
                let encrypted = contents.encrypt(id, &self.keyring)?;
                db.store_refresh(id.key(), version, &encrypted, &contents.identity.email)
                    .await?;
                counted.count(RefreshOutcome::Refreshed);
            }
            Ok(RefreshResult::Ended(reason)) => {
                counted.count(RefreshOutcome::Ended);
                let (keys, event) = ([id.key()], AuditEvent::Revocation);
                let stored = db.end_sessions(&keys, event, Some(reason), None).await;
                // Stored or not, this instance knows that the session is over.
                self.uncache(&keys);
                stored?;
            }
            // Nothing has failed, so the lease is given up as after a step-up that did not happen.
            Err(outage) if outage.is_busy => {
                counted.count(RefreshOutcome::Busy);
                db.abandon_step_up(id.key(), version).await?;
                return Err(outage);
            }
            Err(outage) => {
                counted.count(RefreshOutcome::Failed);
                tracing::warn!(%outage, "a refresh failed; the session is kept");
                self.postpone(id.key(), version, backoff(failures, rand::random()));
                return Err(outage);
            }
        }
        Ok(())
    }

    async fn renew(&self, id: &SessionId, encrypted: &[u8]) -> Result<RefreshResult, Outage> {
        let contents = Contents::open(encrypted, id, &self.keyring);
        let contents = contents.ok_or_else(|| Outage::internal("the session does not open"))?;
        let (Some(supabase), Some(tokens)) = (&self.supabase, &contents.tokens) else {
            let cause = "this instance has no Supabase settings";
            return Err(Outage::new(Part::Supabase, cause));
        };
        let grant = supabase.refresh_grant(&tokens.refresh, contents.address);
        let grant = match grant.await {
            Ok(grant) => grant,
            Err(error) if let Some(reason) = error.ends_session() => {
                return Ok(RefreshResult::Ended(reason));
            }
            Err(error) if error.is_rate_limited() => return Err(Outage::busy()),
            Err(error) => return Err(error.into()),
        };
        let (identifier, proven) = (&self.identifier, contents.identity.proven_email());
        match identifier.of_grant(&grant, proven, supabase).await {
            Ok(mut identity) if identity.user_id == contents.identity.user_id => {
                // A personal token stays one.
                identity.kind = contents.identity.kind;
                Ok(RefreshResult::Renewed(Box::new(Contents {
                    identity,
                    tokens: Some(grant.tokens),
                    ..contents
                })))
            }
            Err(Refusal::Outage(outage)) => Err(outage),
            Err(Refusal::AccountTooLarge) => Ok(RefreshResult::Ended("account too large")),
            Err(Refusal::TooManyGroups) => Ok(RefreshResult::Ended("too many groups")),
            _ => Ok(RefreshResult::Ended("no longer admitted")),
        }
    }

    /// Records a failed refresh in the background. If Postgres failed, the request has waited long enough.
    pub(super) fn postpone(&self, key: SessionKey, version: i32, by: Duration) {
        let db = self.db.clone();
        self.background.spawn(async move {
            if let Err(error) = db.postpone_refresh(key, version, by).await {
                tracing::debug!(%error, "the next refresh waits for the lease to run out");
            }
        });
    }
}

/// The pause after a failed refresh, which doubles from about a second. `jitter` runs from 0 to 1.
fn backoff(failures: u32, jitter: f64) -> Duration {
    Duration::from_secs(2_u64.saturating_pow(failures))
        .min(LONGEST_BACKOFF)
        .mul_f64(1.0 - jitter / 4.0)
}
