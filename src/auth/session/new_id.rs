//! Moving a session to a new id, so that copies of its cookie and the links that it made stop working.
//!
//! The row first holds both ids, and moves only after the new cookie has gone out.

use std::{sync::Arc, time::Duration};

use tokio::time::sleep;

use super::{IssuedSession, SessionId, Sessions, lease::Lease};
use crate::{
    domain::{outage::Outage, refusal::Refusal, token::Encrypted},
    infra::clock,
};

/// Time for the answer to leave. The session moves sooner if the new cookie is used.
const MOVE_AFTER: Duration = Duration::from_secs(1);

impl Sessions {
    /// It stores no successor, since a copy of an app host's cookie would follow that too. The
    /// browser's app hosts get new cookies by hand-over.
    pub(super) async fn replace_id(
        self: &Arc<Self>,
        old: &SessionId,
    ) -> Result<IssuedSession, Refusal> {
        let (db, id) = (&self.parts.db, SessionId::generate()?);
        // More than one round, since a change to the user voids the lease.
        for _ in 0..4 {
            let lease = self.take_lease(old).await?;
            let encrypted = lease.contents.encrypt(&id, &self.parts.keyring)?;
            let stored = db.store_next_key(old.key(), lease.row.version, id.key(), &encrypted);
            if stored.await.map_err(Outage::from)? {
                return Ok(self.issue_next_id(lease, id));
            }
        }
        Err(Outage::internal("the session keeps changing").into())
    }

    /// Call it once `id` is stored as the session's next. The session keeps its deadlines.
    pub(super) fn issue_next_id(self: &Arc<Self>, lease: Lease, id: SessionId) -> IssuedSession {
        self.move_soon(&lease.id, id.clone());
        let (parts, contents) = (&self.parts, lease.contents);
        let is_remembered = contents.is_remembered(
            lease.row.idle_timeout,
            parts.settings.idle_timeout,
            parts.remember_me,
        );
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
        self.parts.background.spawn(async move {
            sleep(MOVE_AFTER).await;
            // Reading it under the new id moves it.
            if let Err(outage) = sessions.contents_of(&new).await {
                tracing::warn!(%outage, "a session keeps its old id until the new one is used");
            }
        });
    }
}
