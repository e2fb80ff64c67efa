//! Using a session's tokens for the user's own account, and swapping them for stronger ones.
//!
//! A second factor replaces both tokens, and Supabase may end a session that is refreshed with the
//! earlier one. So a step-up holds the refresh lease until the new tokens are stored.

use std::time::{Duration, SystemTime};

use tokio::time::{Instant, sleep};

use super::{Contents, IssuedSession, SessionId, Sessions};
use crate::{
    access::Identity,
    db::{Actor, Claim, Statement},
    outage::{Outage, Part},
    supabase::{self, Tokens},
};

/// Covers the challenge, its answer and reading the project's settings.
const LEASE: Duration = supabase::DEADLINE.saturating_mul(4);
const PATIENCE: Duration = Duration::from_secs(10);
const POLL_EVERY: Duration = Duration::from_millis(100);

/// A session that nobody refreshes. Hand it to `finish_step_up` or to `abandon_step_up`.
pub struct StepUpLease {
    id: SessionId,
    version: i32,
    contents: Contents,
    idle_timeout: Duration,
}

impl StepUpLease {
    pub fn tokens(&self) -> Option<&Tokens> {
        self.contents.tokens.as_ref()
    }
}

impl Sessions {
    /// From Postgres, since the cache keeps only what the app is given. It never calls Supabase.
    pub async fn contents_of(&self, id: &SessionId) -> Result<Option<Contents>, Outage> {
        let row = self
            .parts
            .db
            .read_session(id.key(), Some(SystemTime::now()), Statement::Unnamed)
            .await?;
        Ok(row.and_then(|row| Contents::open(&row.sealed, id, &self.parts.keyring)))
    }

    /// Waits for a refresh that is under way. `None` when the session is gone.
    pub async fn begin_step_up(&self, id: &SessionId) -> Result<Option<StepUpLease>, Outage> {
        let (db, give_up) = (&self.parts.db, Instant::now() + PATIENCE);
        while Instant::now() < give_up {
            let Some(row) = db
                .read_session(id.key(), Some(SystemTime::now()), Statement::Unnamed)
                .await?
            else {
                return Ok(None);
            };
            if let Claim::Claimed { sealed, .. } =
                db.claim_refresh(id.key(), row.version, LEASE).await?
            {
                let contents = Contents::open(&sealed, id, &self.parts.keyring);
                return Ok(contents.map(|contents| StepUpLease {
                    id: id.clone(),
                    version: row.version,
                    contents,
                    idle_timeout: row.idle_timeout,
                }));
            }
            sleep(POLL_EVERY).await;
        }
        Err(Outage::new(
            Part::Supabase,
            "a step-up timed out waiting for a refresh",
        ))
    }

    /// Moves the session to a new id, or gives `None` if it was ended meanwhile. It keeps its
    /// deadlines, and the Supabase session stays the same one.
    pub async fn finish_step_up(
        &self,
        lease: StepUpLease,
        identity: Identity,
        tokens: Tokens,
        actor: &Actor,
    ) -> Result<Option<IssuedSession>, Outage> {
        let (old, id) = (lease.id.key(), SessionId::generate()?);
        let remembered = self.is_remembered(&lease);
        let contents = Contents {
            identity,
            tokens: Some(tokens),
            ..lease.contents
        };
        let sealed = contents.seal(&id, &self.parts.keyring)?;
        let db = &self.parts.db;
        let moved = db.step_up_session(old, id.key(), &sealed, actor).await?;
        self.uncache(&[old]);
        let remaining = contents.expires_at.duration_since(SystemTime::now());
        Ok(moved.then(|| IssuedSession {
            id,
            identity: contents.identity,
            remembered_for: remaining.ok().filter(|_| remembered),
        }))
    }

    /// A session that version 0.1.0 sealed does not say, but only "remember me" lengthened its
    /// idle timeout.
    fn is_remembered(&self, lease: &StepUpLease) -> bool {
        lease.contents.remembered.unwrap_or(
            lease.idle_timeout > self.parts.settings.idle_timeout
                && Some(lease.idle_timeout) == self.parts.remember_me,
        )
    }

    /// In the background, or an unresponsive Postgres would hold the request up twice.
    pub fn abandon_step_up(&self, lease: StepUpLease) {
        let db = self.parts.db.clone();
        self.parts.background.spawn(async move {
            if let Err(error) = db.abandon_step_up(lease.id.key(), lease.version).await {
                tracing::warn!(%error, "a refresh lease is left to run out");
            }
        });
    }
}
