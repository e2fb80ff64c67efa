//! Ending sessions and tokens.

use uuid::Uuid;

use super::{ActionError, Actions, Result};
use crate::admin::db::UserRef;

impl Actions {
    /// Ends one session or personal token, by the id that lists show.
    pub async fn revoke_session(&self, id: Uuid) -> Result<()> {
        let gone = || ActionError::NotFound("session or token; it may have ended already");
        if self.role_ceiling().is_some() {
            let owner = self.db.owner_of_session(id).await?.ok_or_else(gone)?;
            self.check_user(owner).await?;
        }
        let ended = self.db.revoke_session(id).await?;
        (ended > 0).then_some(()).ok_or_else(gone)
    }

    pub async fn revoke_api_token(&self, name: &str) -> Result<()> {
        let gone = || ActionError::NotFound("API token; it may have ended already");
        if self.role_ceiling().is_some() {
            let mut tokens = self.db.list_tokens().await?.into_iter();
            let token = tokens.find(|token| token.name == name).ok_or_else(gone)?;
            self.check_role(&token.role)?;
        }
        let revoked = self.db.revoke_token(name).await?;
        revoked.then_some(()).ok_or_else(gone)
    }

    /// Ends a user's sessions, personal tokens and pending logins. Gives how many were live.
    pub async fn sign_out_everywhere(&self, who: &UserRef) -> Result<i64> {
        if self.role_ceiling().is_none() {
            return Ok(self.db.revoke_user(who).await?);
        }
        // The accounts are named by id, so that no account is affected that was not checked.
        let accounts = match who {
            UserRef::Id(id) => vec![(*id, None)],
            UserRef::Email(_) => self.accounts(who).await?,
        };
        self.check_all(&accounts).await?;
        let mut ended = 0;
        for (id, _) in accounts {
            ended += self.db.revoke_user(&UserRef::Id(id)).await?;
        }
        Ok(ended)
    }
}
