//! What a signed-in user does to their own account.

use secrecy::{ExposeSecret, SecretString};
use serde_json::json;

use super::{Caller, Result, Supabase, Tokens, User, route::Route};

impl Supabase {
    pub async fn user(&self, tokens: &Tokens) -> Result<User> {
        self.user_of(&tokens.access).await
    }

    /// Supabase refuses this for a token whose session has ended, or whose user is banned or deleted.
    pub async fn user_of(&self, access_token: &SecretString) -> Result<User> {
        let call = self.call(Route::GetUser, None);
        call.bearer(access_token).fetch().await
    }

    /// Also ends the user's other sessions at Supabase. It looks at `current` only if the project asks for it.
    pub async fn set_password(
        &self,
        tokens: &Tokens,
        new: &SecretString,
        current: Option<&SecretString>,
        caller: impl Into<Caller>,
    ) -> Result<()> {
        let body = json!({ "password": new.expose_secret(), "current_password": current.map(ExposeSecret::expose_secret) });
        let call = self.call(Route::UpdateUser, caller);
        call.bearer(&tokens.access).json(&body).send().await
    }
}
