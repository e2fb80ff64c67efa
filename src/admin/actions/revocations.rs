//! Ending sessions and tokens.

use uuid::Uuid;

use super::{ActionError, Actions, Result};
use crate::admin::db::{SessionSelection, UserRef};

impl Actions {
    /// Ends one session or personal token, by the id that lists show.
    pub async fn revoke_session(&self, id: Uuid) -> Result<()> {
        let gone = || ActionError::NotFound("session or token; it may have ended already");
        if self.role_ceiling().is_some() {
            let owner = self.db.owner_of_session(id).await?.ok_or_else(gone)?;
            self.check_user(owner).await?;
        }
        match self
            .db
            .revoke_sessions(&SessionSelection::Session(id))
            .await?
        {
            0 => Err(gone()),
            _ => Ok(()),
        }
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
        let users = match who {
            // The accounts are named by id, so that no account is affected that was not checked.
            UserRef::Email(_) if self.role_ceiling().is_some() => {
                let accounts = self.accounts(who).await?;
                self.check_all(&accounts).await?;
                accounts
                    .iter()
                    .map(|account| UserRef::Id(account.id))
                    .collect()
            }
            _ => {
                self.check(who).await?;
                vec![who.clone()]
            }
        };
        let mut ended = 0;
        for user in users {
            ended += self
                .db
                .revoke_sessions(&SessionSelection::User(user))
                .await?;
        }
        Ok(ended)
    }
}
