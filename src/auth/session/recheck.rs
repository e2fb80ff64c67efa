//! Asking Supabase whether a session that is in use is still valid.
//!
//! The write of a session's activity claims its recheck, which makes that one call across all
//! instances. A recheck decides nothing: if Supabase objects or the user has changed, it has the
//! session refreshed. So an answer about tokens that were just replaced ends no session.

use std::{
    sync::Arc,
    time::{Duration, SystemTime},
};

use tokio::time::timeout;

use super::{Contents, SessionId, Sessions, slot::SessionSlot};
use crate::{
    auth::cache::RECHECK_PATIENCE,
    domain::outage::Outage,
    infra::{clock, db::ClaimedRecheck, metrics::RecheckOutcome},
};

impl Sessions {
    /// `None` if this instance has no Supabase to ask.
    pub(super) fn recheck_interval(&self) -> Option<Duration> {
        self.supabase.as_ref().map(|_| self.settings.recheck)
    }

    pub(super) fn recheck_in_background(
        self: &Arc<Self>,
        claims: Vec<(SessionId, ClaimedRecheck)>,
    ) {
        let sessions = Arc::clone(self);
        self.rechecks.start(claims, move |(id, claim)| {
            let sessions = Arc::clone(&sessions);
            async move { sessions.recheck(&id, &claim).await }
        });
    }

    /// Briefly waits for the recheck of a session that was idle. Whatever the outcome, the session's
    /// next requests do not wait.
    pub(super) async fn await_recheck(
        self: &Arc<Self>,
        id: &SessionId,
        slot: &Arc<SessionSlot>,
        seen_at: Option<SystemTime>,
    ) {
        let recheck = {
            let (sessions, id, slot) = (Arc::clone(self), id.clone(), Arc::clone(slot));
            async move {
                if let Some(claim) = sessions.write_at_once(&id, slot, seen_at).await? {
                    sessions.recheck(&id, &claim).await;
                }
                Ok(())
            }
        };
        let recheck = self.overdue_rechecks.join(slot.serial, recheck);
        let _ = timeout(RECHECK_PATIENCE, recheck).await;
        slot.state.lock().stop_awaiting_recheck(clock::now());
    }

    async fn recheck(&self, id: &SessionId, claim: &ClaimedRecheck) {
        if let Some(outcome) = self.ask_supabase(id, claim).await.transpose() {
            self.rechecks.count(outcome);
        }
    }

    /// Gives the outcome for the metrics, unless there was nothing to ask.
    async fn ask_supabase(
        &self,
        id: &SessionId,
        claim: &ClaimedRecheck,
    ) -> Result<Option<RecheckOutcome>, Outage> {
        let tokens = Contents::open(&claim.encrypted, id, &self.keyring)
            .and_then(|contents| contents.tokens)
            // A session with an expired token is refreshed before it passes anyway.
            .filter(|tokens| clock::now() < tokens.schedule.usable_until);
        let Some((supabase, tokens)) = self.supabase.as_ref().zip(tokens) else {
            return Ok(None);
        };
        let outcome = match supabase.user_if_live(&tokens.access).await? {
            Some(user) if tokens.are_current_for(&user) => return Ok(Some(RecheckOutcome::Passed)),
            Some(_) => RecheckOutcome::Changed,
            None => RecheckOutcome::Refused,
        };
        if self.db.outdate_session(id.key(), claim.version).await? {
            self.uncache(&[id.key()]);
            // If this fails, the session's next request tries again.
            let _ = self.refresh(id, claim.version).await;
        }
        Ok(Some(outcome))
    }
}
