//! What a signed-in user does to their own account.

use secrecy::{ExposeSecret, SecretString};
use serde_json::json;

use super::{CallContext, Result, Supabase, Tokens, User, error_code::ErrorCode, route::Route};

impl Supabase {
    pub async fn user(&self, tokens: &Tokens) -> Result<User> {
        let call = self.call(Route::GetUser, None);
        call.bearer(&tokens.access).fetch().await
    }

    /// `None` if the token is no good, its session has ended, or its user is banned or deleted.
    pub async fn user_if_live(&self, access_token: &SecretString) -> Result<Option<User>> {
        use ErrorCode::{BadJwt, SessionNotFound, UserBanned, UserNotFound};

        let call = self.call(Route::GetUser, None).bearer(access_token);
        call.fetch()
            .await
            .map(Some)
            .or_else(|error| match error.code() {
                Some(BadJwt | SessionNotFound | UserBanned | UserNotFound) => Ok(None),
                _ => Err(error),
            })
    }

    /// Also ends the user's other sessions at Supabase. Supabase checks `current` only if the
    /// project asks for it.
    pub async fn set_password(
        &self,
        tokens: &Tokens,
        new: &SecretString,
        current: Option<&SecretString>,
        caller: impl Into<CallContext>,
    ) -> Result<()> {
        let body = json!({ "password": new.expose_secret(), "current_password": current.map(ExposeSecret::expose_secret) });
        let call = self.call(Route::UpdateUser, caller);
        call.bearer(&tokens.access).json(&body).send().await
    }
}
