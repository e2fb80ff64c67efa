//! What users do to their own sessions. Each change takes effect on this instance when it returns, and
//! reaches the others as any revocation does.

use std::sync::Arc;

use uuid::Uuid;

use super::{IssuedSession, SessionId, Sessions};
use crate::{
    domain::{factor_kind::FactorKind, identity::Identity, outage::Outage, refusal::Refusal},
    infra::{
        db::{Actor, AuditEvent},
        tasks::retry,
    },
};

impl Sessions {
    /// Ends the user's session with the handle `only`, or all of them, but never `keep`.
    pub async fn end_others(
        &self,
        user: &Identity,
        keep: &SessionId,
        only: Option<Uuid>,
        actor: &Actor,
    ) -> Result<(), Outage> {
        let db = &self.parts.db;
        let ended = db.end_other_sessions(user.user_id, keep.key(), only, actor);
        self.uncache(&ended.await?);
        Ok(())
    }

    /// Has each of the user's sessions refreshed before its next request.
    pub async fn reload(&self, user_id: Uuid) -> Result<(), Outage> {
        self.uncache(&self.parts.db.reload_sessions(user_id).await?);
        Ok(())
    }

    /// Ends the user's other sessions and their personal tokens, and gives the session `own` a new
    /// id. If that fails, `own` ends too, since a thief may have a copy of its cookie.
    pub async fn password_changed(
        self: &Arc<Self>,
        user: &Identity,
        own: &SessionId,
        how: &str,
        actor: &Actor,
    ) -> Result<IssuedSession, Refusal> {
        let db = &self.parts.db;
        let replaced = async {
            let ended = db.record_password_change(user.user_id, &user.email, own.key(), how, actor);
            self.uncache(&ended.await.map_err(Outage::from)?);
            self.replace_id(own).await
        };
        let outcome = replaced.await;
        outcome.inspect_err(|_| {
            let (sessions, ids, actor) = (Arc::clone(self), [own.clone()], actor.clone());
            self.parts.background.spawn(async move {
                retry(None, || sessions.log_out(&ids, &actor)).await;
            });
        })
    }

    /// Ends the sessions and personal tokens that the passkey opened, but not `keep`, and retries if
    /// Postgres is unavailable. `remaining` holds the credential ids of the user's other passkeys.
    /// True if the user has nothing left but `keep`.
    pub async fn passkey_removed(
        self: &Arc<Self>,
        user: &Identity,
        keep: &SessionId,
        passkey: Uuid,
        remaining: Vec<String>,
        actor: &Actor,
    ) -> Result<bool, Outage> {
        let (db, keep) = (&self.parts.db, keep.key());
        match db
            .record_passkey_removal(user, keep, passkey, &remaining, actor)
            .await
        {
            Ok((ended, is_alone)) => {
                self.uncache(&ended);
                Ok(is_alone)
            }
            Err(error) => {
                let (db, user, actor) = (db.clone(), user.clone(), actor.clone());
                self.parts.background.spawn(async move {
                    let record =
                        || db.record_passkey_removal(&user, keep, passkey, &remaining, &actor);
                    retry(None, record).await;
                });
                Err(error.into())
            }
        }
    }

    /// Audits the removal, and has each of the user's sessions refreshed before its next request.
    pub async fn factor_removed(
        &self,
        kind: FactorKind,
        user: &Identity,
        actor: &Actor,
    ) -> Result<(), Outage> {
        let (db, event) = (&self.parts.db, AuditEvent::FactorRemoved);
        let changed = db.record_factor_change(event, kind, user.user_id, &user.email, actor);
        self.uncache(&changed.await?);
        Ok(())
    }
}
