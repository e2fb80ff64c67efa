//! Moving a session to a new id, so that copies of its cookie and its shared links stop working.
//!
//! The row first holds both ids, and moves only after the new cookie has gone out.

use std::{sync::Arc, time::Duration};

use tokio::time::sleep;

use super::{IssuedSession, SessionId, Sessions, lease::Lease};
use crate::{
    auth::legacy,
    domain::{refusal::Refusal, token::Encrypted},
    infra::clock,
};

/// How long the response with the new cookie gets to leave. The session moves sooner if the new cookie is used.
const MOVE_AFTER: Duration = Duration::from_secs(1);

impl Sessions {
    /// Gives the session a new id. No successor is stored, since a copy of an app host's cookie would
    /// follow that too. The browser's app hosts get new cookies by hand-over.
    pub async fn replace_id(self: &Arc<Self>, old: &SessionId) -> Result<IssuedSession, Refusal> {
        let (db, id) = (&self.db, &SessionId::generate()?);
        self.with_lease(old, |lease| async move {
            let encrypted = lease.contents.encrypt(id, &self.keyring)?;
            let stored = db.store_next_key(old.key(), lease.row.version, id.key(), &encrypted);
            Ok((stored.await?).then(|| self.issue_next_id(lease, id.clone())))
        })
        .await
    }

    /// Call this once `id` is stored as the session's next id. The session keeps its deadlines.
    pub(super) fn issue_next_id(self: &Arc<Self>, lease: Lease, id: SessionId) -> IssuedSession {
        self.move_soon(&lease.id, id.clone());
        let (contents, usual_timeout) = (lease.contents, self.settings.idle_timeout);
        let is_remembered = contents.remembered.unwrap_or_else(|| {
            legacy::is_remembered(lease.row.idle_timeout, usual_timeout, self.remember_me)
        });
        let remaining = contents.expires_at.duration_since(clock::now());
        IssuedSession {
            id,
            identity: contents.identity,
            remembered_for: remaining.ok().filter(|_| is_remembered),
        }
    }

    /// This instance refuses the old id from now on. The others are told only once the answer has
    /// left, or an instance that is killed before then would take the session with it.
    fn move_soon(self: &Arc<Self>, old: &SessionId, new: SessionId) {
        self.replaced.insert(old.key(), ());
        self.uncache(&[old.key()]);
        let sessions = Arc::clone(self);
        self.background.spawn(async move {
            sleep(MOVE_AFTER).await;
            // Reading the row under the new id moves it.
            if let Err(outage) = sessions.contents_of(&new).await {
                tracing::warn!(%outage, "a session keeps its old id until the new one is used");
            }
        });
    }
}
