//! What a signed-in user does to their own account.

use secrecy::{ExposeSecret, SecretString};
use serde_json::json;

use super::{CallContext, Result, Supabase, Tokens, User, error_code::ErrorCode, route::Route};
use crate::domain::{outage::Outage, token};

/// A random password, since Supabase cannot remove one. It has the greatest length and every kind
/// of character, since the project does not publish its rules.
pub fn unknowable_password() -> std::result::Result<SecretString, Outage> {
    let random = token::random::<45>()?;
    Ok(format!("{random}aZ9!@#$%^&*?").into())
}

impl Supabase {
    pub async fn user(&self, tokens: &Tokens) -> Result<User> {
        self.call_as(tokens, Route::GetUser).fetch().await
    }

    /// `None` if the token is no good, its session has ended, or its user is banned or deleted.
    pub async fn user_if_live(&self, access_token: &SecretString) -> Result<Option<User>> {
        use ErrorCode::{BadJwt, SessionNotFound, UserBanned, UserNotFound};

        let call = self.call(Route::GetUser, None).bearer(access_token);
        let dead = [BadJwt, SessionNotFound, UserBanned, UserNotFound];
        match call.fetch().await {
            Err(error) if dead.iter().any(|&code| error.is(code)) => Ok(None),
            // As an outage, this would let users put off their ban by growing their metadata.
            Err(error) if error.is_about_token_size() => {
                tracing::warn!(%error, "Supabase cannot be asked about a token; a session is refreshed instead, and a JWT is refused");
                Ok(None)
            }
            answer => answer.map(Some),
        }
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

    /// Ends this one session at Supabase, and none of the user's others.
    pub async fn log_out(&self, access_token: &SecretString) -> Result<()> {
        let call = self.call(Route::Logout, None);
        call.bearer(access_token).send().await
    }

    /// Ends every session of the user at Supabase but this one.
    pub async fn log_out_others(&self, tokens: &Tokens) -> Result<()> {
        self.call_as(tokens, Route::LogoutOthers).send().await
    }
}
