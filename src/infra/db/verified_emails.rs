//! The email addresses that users have verified together with their credentials.

use std::time::SystemTime;

use uuid::Uuid;

use super::{Actor, Db, Result};

/// Why a user's credentials count for an email address.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Verified {
    ByMail,
    /// The user signed in under a release that kept no such record.
    BeforeUpgrade,
}

impl Db {
    /// `changed_at` is when the user changed to this email address, if they did.
    pub async fn verified_email(
        &self,
        user_id: Uuid,
        email: &str,
        changed_at: Option<SystemTime>,
    ) -> Result<Option<Verified>> {
        let sql = "select vestibule.read_verified_email($1, $2, $3)";
        let by_mail: Option<bool> = self.value(sql, &[&user_id, &email, &changed_at]).await?;
        Ok(by_mail.map(|by_mail| match by_mail {
            true => Verified::ByMail,
            false => Verified::BeforeUpgrade,
        }))
    }

    /// `how` goes into the audit trail.
    pub async fn verify_email(
        &self,
        user_id: Uuid,
        email: &str,
        how: &str,
        actor: &Actor,
    ) -> Result<()> {
        let (address, agent) = (actor.address, actor.user_agent.as_str());
        self.run(
            "select vestibule.verify_email($1, $2, $3, $4, $5)",
            &[&user_id, &email, &how, &address, &agent],
        )
        .await
    }
}
