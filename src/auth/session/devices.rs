//! What users do to their own sessions. Each change holds on this instance when it returns, and
//! reaches the others as any revocation does.

use std::sync::Arc;

use tokio::time::sleep;
use uuid::Uuid;

use super::{IssuedSession, SessionId, Sessions, step_up::STORE_AGAIN_EVERY};
use crate::{
    domain::{factor_kind::FactorKind, identity::Identity, outage::Outage, refusal::Refusal},
    infra::db::{Actor, AuditEvent},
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
        self.uncache(
            &db.end_other_sessions(user.user_id, keep.key(), only, actor)
                .await?,
        );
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
                while sessions.log_out(&ids, &actor).await.is_err() {
                    sleep(STORE_AGAIN_EVERY).await;
                }
            });
        })
    }

    /// Ends the sessions and personal tokens that it opened, but not `keep`, also if Postgres is away
    /// for now. `remaining` holds the credential ids of the user's other passkeys. True if the user
    /// has nothing left but `keep`.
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
                    while db
                        .record_passkey_removal(&user, keep, passkey, &remaining, &actor)
                        .await
                        .is_err()
                    {
                        sleep(STORE_AGAIN_EVERY).await;
                    }
                });
                Err(error.into())
            }
        }
    }

    /// Audits it, and has each of the user's sessions refreshed before its next request.
    pub async fn factor_removed(
        &self,
        kind: FactorKind,
        user: &Identity,
        actor: &Actor,
    ) -> Result<(), Outage> {
        let db = &self.parts.db;
        self.uncache(
            &db.record_factor_change(
                AuditEvent::FactorRemoved,
                kind,
                user.user_id,
                &user.email,
                actor,
            )
            .await?,
        );
        Ok(())
    }
}
