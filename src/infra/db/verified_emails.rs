//! The email addresses that users have verified together with their credentials.

use std::time::SystemTime;

use uuid::Uuid;

use super::{Actor, Db, Params, Result};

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
        let params: Params = &[&user_id, &email, &changed_at];
        let by_mail: Option<bool> = self.call("read_verified_email", params).await?;
        Ok(by_mail.map(|by_mail| match by_mail {
            true => Verified::ByMail,
            false => Verified::BeforeUpgrade,
        }))
    }

    /// Whether the user's latest known change of email address came after `since` and led to `email`.
    pub async fn has_changed_email(
        &self,
        user_id: Uuid,
        email: &str,
        since: SystemTime,
    ) -> Result<bool> {
        self.call("has_changed_email", &[&user_id, &email, &since])
            .await
    }

    /// The address that the user has asked for after `since`, while that change is open.
    pub async fn pending_email(&self, user_id: Uuid, since: SystemTime) -> Result<Option<String>> {
        self.call("read_pending_email", &[&user_id, &since]).await
    }

    /// `how` goes into the audit trail.
    pub async fn verify_email(
        &self,
        user_id: Uuid,
        email: &str,
        how: &str,
        actor: &Actor,
    ) -> Result<()> {
        let params: Params = &[&user_id, &email, &how, actor];
        self.call("verify_email", params).await
    }
}
