//! Swapping a session's tokens for stronger ones, and its id for a new one.
//!
//! A second factor replaces both tokens, and Supabase may end a session that is refreshed with the
//! earlier one. So a step-up holds the refresh lease until the new tokens are stored, under
//! both ids.

use std::{sync::Arc, time::Duration};

use secrecy::ExposeSecret;

use super::{Browser, IssuedSession, SessionId, Sessions, lease::Lease};
use crate::{
    domain::{
        factor_kind::FactorKind, identity::Identity, outage::Outage, refusal::Refusal,
        token::Encrypted,
    },
    infra::{
        db::{Actor, StepUpRow},
        supabase::Tokens,
        tasks::retry,
    },
};

/// The length of Supabase's refresh tokens of version 1.
const VERSION_1_LENGTH: usize = 12;

/// What Supabase gave for a right code.
pub struct SteppedUp {
    pub tokens: Tokens,
    /// The tokens are stored even if the identity could not be made.
    pub identity: Result<Identity, Refusal>,
    pub kind: FactorKind,
    /// Whether this code completed the enrolment of a new factor.
    pub enrolled: bool,
    /// With a user's first factor, Supabase ends all their other sessions and personal tokens.
    pub is_first_factor: bool,
    /// The browser whose cookies on other hosts follow the session to its new id.
    pub browser: Option<Browser>,
}

impl Sessions {
    /// Hand the lease to `finish_step_up` or to `abandon_step_up`.
    pub async fn begin_step_up(&self, id: &SessionId) -> Result<Lease, Refusal> {
        let lease = self.take_lease(id).await?;
        if lease.failures == 0 || !lease.tokens().is_some_and(can_catch_up) {
            return Ok(lease);
        }
        // The token may be a step behind, and another lost answer would make that two.
        self.refresh_claimed(id, lease.row.version, &lease.row.encrypted, lease.failures)
            .await?;
        self.take_lease(id).await
    }

    /// Gives the session a new id. It keeps its deadlines, and the Supabase session stays the same
    /// one. After a failure the old id goes on working.
    pub async fn finish_step_up(
        self: &Arc<Self>,
        mut lease: Lease,
        new: SteppedUp,
        actor: &Actor,
    ) -> Result<IssuedSession, Refusal> {
        let (keyring, contents) = (&self.keyring, &mut lease.contents);
        contents.tokens = Some(new.tokens);
        let mut row = StepUpRow {
            key: lease.id.key(),
            only_version: None,
            encrypted: contents.encrypt(&lease.id, keyring)?,
            next: None,
            kind: new.kind,
            enrolled: new.enrolled,
            is_first_factor: new.is_first_factor,
        };
        let stored = async {
            let id = SessionId::generate()?;
            contents.identity = new.identity?;
            row.next = Some((id.key(), contents.encrypt(&id, keyring)?));
            if let Some(browser) = new.browser {
                self.store_successor((&lease.id, &id), browser, contents.expires_at)
                    .await?;
            }
            let is_live = self.store_step_up(&row, actor).await?;
            is_live.then_some(id).ok_or(Refusal::SignInAgain)
        };
        match stored.await {
            Ok(id) => Ok(self.issue_next_id(lease, id)),
            Err(refusal) => {
                (row.next, row.only_version) = (None, Some(lease.row.version));
                // The new tokens exist nowhere else, so this outlasts an outage of Postgres.
                let (sessions, actor, end) = (Arc::clone(self), actor.clone(), contents.expires_at);
                self.background.spawn(async move {
                    retry(Some(end), || sessions.store_step_up(&row, &actor)).await;
                });
                Err(refusal)
            }
        }
    }

    /// False when the session is gone.
    async fn store_step_up(&self, row: &StepUpRow, actor: &Actor) -> Result<bool, Outage> {
        let changed = self.db.store_step_up(row, actor).await?;
        Ok(changed.inspect(|keys| self.uncache(keys)).is_some())
    }

    /// Releases the lease in the background, or an unresponsive Postgres would hold the request up twice.
    pub fn abandon_step_up(&self, lease: Lease, refusal: &Refusal) {
        let (db, key, version) = (self.db.clone(), lease.id.key(), lease.row.version);
        if matches!(refusal, Refusal::Outage(_)) {
            // Supabase may have taken the code, so this counts as a failure.
            return self.postpone(key, version, Duration::ZERO);
        }
        self.background.spawn(async move {
            if let Err(error) = db.abandon_step_up(key, version).await {
                tracing::warn!(%error, "a refresh lease is left to run out");
            }
        });
    }
}

/// Whether a refresh makes up for a step-up whose answer was lost. With version 2 it would end the
/// session, and only another step-up helps.
fn can_catch_up(tokens: &Tokens) -> bool {
    tokens.refresh.expose_secret().len() == VERSION_1_LENGTH
}
