//! Using a session's tokens for the user's own account, and swapping them for stronger ones.
//!
//! A second factor replaces both tokens, and Supabase may end a session that is refreshed with the
//! earlier one. So a step-up holds the refresh lease until the new tokens are stored.

use std::time::{Duration, SystemTime};

use tokio::time::{Instant, sleep};

use super::{Contents, SessionId, Sessions};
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

/// A session that nobody refreshes. Hand it to `step_up` or to `abandon_step_up`.
pub struct Held {
    id: SessionId,
    version: i32,
    contents: Contents,
    pub idle_timeout: Duration,
}

impl Held {
    pub fn tokens(&self) -> Option<&Tokens> {
        self.contents.tokens.as_ref()
    }

    pub fn expires_at(&self) -> SystemTime {
        self.contents.expires_at
    }
}

impl Sessions {
    /// From Postgres, since the cache keeps no token that the app is not given.
    pub async fn tokens_of(&self, id: &SessionId) -> Result<Option<Tokens>, Outage> {
        let row = self
            .parts
            .db
            .read_session(id.key(), Some(SystemTime::now()), Statement::Unnamed)
            .await?;
        Ok(row.and_then(|row| Contents::open(&row.sealed, id, &self.parts.keyring)?.tokens))
    }

    /// Waits for a refresh that is under way. `None` when the session is gone.
    pub async fn hold_for_step_up(&self, id: &SessionId) -> Result<Option<Held>, Outage> {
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
                return Ok(contents.map(|contents| Held {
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
            "a step-up waited in vain for a refresh",
        ))
    }

    /// Gives the session's new id, or `None` if it was ended meanwhile. It keeps its deadlines, and
    /// the Supabase session stays the same one.
    pub async fn step_up(
        &self,
        held: Held,
        identity: Identity,
        tokens: Tokens,
        actor: &Actor,
    ) -> Result<Option<SessionId>, Outage> {
        let (old, id) = (held.id.key(), SessionId::generate()?);
        let contents = Contents {
            identity,
            tokens: Some(tokens),
            ..held.contents
        };
        let sealed = contents.seal(&id, &self.parts.keyring)?;
        let moved = self
            .parts
            .db
            .step_up_session(old, id.key(), &sealed, actor)
            .await?;
        self.uncache(&[old]);
        Ok(moved.then_some(id))
    }

    pub async fn abandon_step_up(&self, held: Held) {
        if let Err(error) = self
            .parts
            .db
            .abandon_step_up(held.id.key(), held.version)
            .await
        {
            tracing::warn!(%error, "a refresh lease is left to run out");
        }
    }
}
