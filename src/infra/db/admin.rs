//! What an admin's actions need, and the record of whom they have let in.

use std::time::Duration;

use uuid::Uuid;

use super::{Actor, Db, Result, Who, operator::user_filter, param::storable};
use crate::domain::identity::strangers::Standing;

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

    /// The ids and email addresses that users have proved together, the latest first.
    pub async fn users_known_as(&self, who: &Who) -> Result<Vec<(Uuid, String)>> {
        let (id, email) = user_filter(Some(who));
        let sql = "select * from vestibule.users_known_as($1, $2)";
        let rows = self.rows(sql, &[&id, &email]).await?;
        (rows.iter())
            .map(|row| Ok((row.try_get("user_id")?, row.try_get("email")?)))
            .collect()
    }

    /// `None` if no admin has let this user in.
    pub async fn standing(&self, user_id: Uuid) -> Result<Option<Standing>> {
        let sql = "select vestibule.is_only_invited($1)";
        Ok(match self.value(sql, &[&user_id]).await? {
            Some(true) => Some(Standing::Invited),
            Some(false) => Some(Standing::Added),
            None => None,
        })
    }

    /// Lets a user in. It is audited only with an email address, for where no other change is.
    pub async fn admit_user(
        &self,
        user_id: Uuid,
        standing: Standing,
        audited_as: Option<&str>,
    ) -> Result<()> {
        let only_invited = standing == Standing::Invited;
        let sql = "select vestibule.admit_user($1, $2, $3)";
        self.run(sql, &[&user_id, &only_invited, &audited_as]).await
    }

    pub async fn record_export(&self, filters: &str) -> Result<()> {
        let sql = "select vestibule.record_export($1)";
        self.run(sql, &[&storable(filters).as_str()]).await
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
