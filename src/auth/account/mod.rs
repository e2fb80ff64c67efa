//! What signed-in users do to their own account: its email address, password, second factors and devices.

mod current_user;
mod devices;
mod email;
mod factors;
mod fresh_login;
mod lost_answer;
mod passkeys;
mod password;
mod recovery;
mod step_up;
mod taken_devices;
mod tokens;

use std::{sync::Arc, time::Duration};

pub use current_user::CurrentUser;
pub use devices::OtherSessions;
pub use email::{EmailChange, EmailChangeConfirmation};
pub use factors::{FactorName, Factors};
pub use fresh_login::FreshLogin;
pub use password::PasswordChange;
pub use recovery::Review;
use uuid::Uuid;

use super::{credentials::Credentials, session::Sessions};
use crate::{
    auth::Backends,
    domain::{keyring::Keyring, outage::Outage, refusal::Refusal},
    infra::{
        config::FlowSettings,
        db::Db,
        limits::Limits,
        supabase::{Supabase, Tokens, User},
        tasks::Background,
    },
};

pub struct Accounts {
    db: Db,
    keyring: Arc<Keyring>,
    credentials: Credentials,
    sessions: Arc<Sessions>,
    limits: Limits,
    background: Background,
    /// How long a login counts as fresh.
    fresh_for: Duration,
}

impl Accounts {
    pub fn new(backends: &Backends, sessions: &Arc<Sessions>, flows: &FlowSettings) -> Self {
        Self {
            db: backends.db.clone(),
            keyring: backends.keyring.clone(),
            credentials: Credentials::new(backends, flows.second_factors),
            sessions: sessions.clone(),
            limits: backends.limits.clone(),
            background: backends.background.clone(),
            fresh_for: flows.fresh_login,
        }
    }

    /// The tokens with which to call Supabase as this user.
    async fn tokens_of(&self, user: &CurrentUser) -> Result<Tokens, Refusal> {
        user.require_supabase_account()?;
        let contents = self.sessions.contents_of(&user.session).await?;
        let tokens = contents.and_then(|contents| contents.tokens);
        tokens.ok_or(Refusal::SignInAgain)
    }

    fn supabase(&self) -> Result<&Arc<Supabase>, Refusal> {
        self.credentials.supabase()
    }

    /// Supabase's present record of this user.
    async fn account_of(&self, user: &CurrentUser) -> Result<User, Refusal> {
        let tokens = self.tokens_of(user).await?;
        Ok(self.supabase()?.user(&tokens).await?)
    }

    /// Has each of the user's sessions refreshed before its next request.
    async fn reload_sessions(&self, user_id: Uuid) -> Result<(), Outage> {
        let reloaded = self.db.reload_sessions(user_id).await?;
        self.sessions.uncache(&reloaded);
        Ok(())
    }
}
