//! What signed-in users do to their own account: its password, its second factor and its devices.

mod current_user;
mod devices;
mod factors;
mod password;
mod step_up;

use std::sync::Arc;

pub use current_user::CurrentUser;
pub use factors::Factors;
pub use password::Reauthentication;

use crate::{
    credentials::Credentials, db::Db, limits::Limits, refusal::Refusal, session::Sessions,
    supabase::Tokens,
};

pub struct Accounts {
    db: Db,
    credentials: Credentials,
    sessions: Arc<Sessions>,
    limits: Limits,
}

impl Accounts {
    pub fn new(db: Db, credentials: Credentials, sessions: Arc<Sessions>, limits: Limits) -> Self {
        Self {
            db,
            credentials,
            sessions,
            limits,
        }
    }

    /// The tokens with which to call Supabase as this user.
    async fn tokens_of(&self, user: &CurrentUser) -> Result<Tokens, Refusal> {
        user.require_supabase_account()?;
        let tokens = self.sessions.tokens_of(&user.session).await?;
        tokens.ok_or(Refusal::SignInAgain)
    }
}
