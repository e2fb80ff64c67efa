//! A user's personal tokens. A login makes them, so here they are only listed and revoked.

use uuid::Uuid;

use super::{Accounts, CurrentUser};
use crate::{
    auth::session::{MOST_TOKENS, NewToken},
    domain::{outage::Outage, refusal::Refusal},
    infra::db::ListedToken,
};

impl Accounts {
    pub async fn personal_tokens(&self, user: &CurrentUser) -> Result<Vec<ListedToken>, Outage> {
        Ok(self.db.list_own_tokens(user.identity.user_id).await?)
    }

    /// An id that is not one of this user's ends nothing.
    pub async fn revoke_token(&self, user: &CurrentUser, id: Uuid) -> Result<(), Outage> {
        let (user_id, actor) = (user.identity.user_id, &user.actor);
        let ended = self.db.end_own_token(user_id, id, actor);
        self.sessions.uncache(&ended.await?);
        Ok(())
    }

    /// Refuses a token that could not be stored, to spare the user a login that would fail at its
    /// end.
    pub async fn check_room_for(
        &self,
        token: &NewToken,
        user: &CurrentUser,
    ) -> Result<(), Refusal> {
        let own = self.personal_tokens(user).await?;
        if own.iter().any(|own| own.name == token.name) {
            Err(Refusal::TokenNameTaken)
        } else if own.len() >= usize::from(MOST_TOKENS) {
            Err(Refusal::TooManyTokens)
        } else {
            Ok(())
        }
    }

    /// Whether the user has a second factor that this session has not given. Supabase ends such a
    /// session as soon as another session gives the factor.
    pub async fn lacks_step_up(&self, user: &CurrentUser) -> Result<bool, Refusal> {
        if user.is_local() || user.identity.second_factor {
            return Ok(false);
        }
        Ok(self.account_of(user).await?.has_second_factor())
    }
}
