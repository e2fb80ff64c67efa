//! What users do to their own sessions. Each change holds on this instance when it returns, and
//! reaches the others as any revocation does.

use uuid::Uuid;

use super::{SessionId, Sessions};
use crate::{
    access::Identity,
    db::{Actor, AuditEvent},
    factor_kind::FactorKind,
    outage::Outage,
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

    pub async fn password_changed(
        &self,
        user: &Identity,
        keep: &SessionId,
        how: &str,
        actor: &Actor,
    ) -> Result<(), Outage> {
        let db = &self.parts.db;
        self.uncache(
            &db.record_password_change(user.user_id, &user.email, keep.key(), how, actor)
                .await?,
        );
        Ok(())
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
