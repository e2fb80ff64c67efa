//! What only an admin's actions need.

use std::time::Duration;

use uuid::Uuid;

use super::{Actor, Db, Result};

impl Db {
    /// The same database, where each audit row that a statement causes names this admin.
    pub fn signed_by(&self, name: String, request: &Actor) -> Self {
        let signature = serde_json::json!({
            "name": name, "address": request.address, "user_agent": request.user_agent,
        });
        Self {
            signature: Some(signature.to_string().into()),
            ..self.clone()
        }
    }

    /// Whose session or personal token has this id in lists.
    pub async fn owner_of_session(&self, id: Uuid) -> Result<Option<Uuid>> {
        self.value("select vestibule.owner_of_session($1)", &[&id])
            .await
    }

    /// Whether the user was changed, banned or signed out everywhere in the last `span`.
    pub async fn has_changed(&self, user_id: Uuid, span: Duration) -> Result<bool> {
        let sql = "select vestibule.has_changed($1, $2)";
        self.value(sql, &[&user_id, &span.as_secs_f64()]).await
    }

    /// Audits a change that Supabase has made, and has it hold for the user's sessions at once.
    pub async fn follow_change(
        &self,
        change: Change,
        user_id: Option<Uuid>,
        email: &str,
        detail: &str,
    ) -> Result<()> {
        let event: &str = change.into();
        let sql = "select vestibule.follow_change($1, $2, $3, $4)";
        self.run(sql, &[&event, &user_id, &email, &detail]).await
    }
}

/// A change to a user at Supabase. Its name in snake case is the audit event.
#[derive(Clone, Copy, strum::IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
pub enum Change {
    Invited,
    RoleSet,
    GroupsSet,
    Banned,
    Unbanned,
    FactorRemoved,
}
