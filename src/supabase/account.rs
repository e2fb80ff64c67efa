//! What a signed-in user does to their own account: factors and the password.

use secrecy::{ExposeSecret, SecretString};
use serde::Deserialize;
use serde_json::json;
use uuid::Uuid;

use super::{Caller, Grant, Result, Supabase, Tokens, User, route::Route};

/// A factor that counts once a code of it has been verified.
pub struct Enrolment {
    pub factor: Uuid,
    /// In base32, for typing.
    pub secret: SecretString,
    /// The `otpauth:` URI, for scanning.
    pub uri: SecretString,
}

#[derive(Deserialize)]
struct Created {
    id: Uuid,
}

impl Supabase {
    pub async fn user(&self, tokens: &Tokens) -> Result<User> {
        let call = self.call(Route::GetUser, None);
        call.bearer(&tokens.access).fetch().await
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

    /// Authenticator apps show `issuer` beside the codes.
    pub async fn enrol(&self, tokens: &Tokens, issuer: &str) -> Result<Enrolment> {
        #[derive(Deserialize)]
        struct Answer {
            id: Uuid,
            totp: Totp,
        }
        #[derive(Deserialize)]
        struct Totp {
            secret: SecretString,
            uri: SecretString,
        }
        let body = json!({ "factor_type": "totp", "friendly_name": issuer, "issuer": issuer });
        let call = self.call(Route::EnrolFactor, None).bearer(&tokens.access);
        let Answer { id, totp } = call.json(&body).fetch().await?;
        Ok(Enrolment {
            factor: id,
            secret: totp.secret,
            uri: totp.uri,
        })
    }

    pub async fn remove_factor(&self, tokens: &Tokens, factor: Uuid) -> Result<()> {
        let call = self.call(Route::RemoveFactor(factor), None);
        call.bearer(&tokens.access).send().await
    }

    /// Both calls go out together, since Supabase wants them from one IP address. Success replaces `tokens`.
    pub async fn verify_factor(
        &self,
        tokens: &Tokens,
        factor: Uuid,
        code: &SecretString,
        caller: impl Into<Caller>,
    ) -> Result<Grant> {
        let caller = caller.into();
        let call = |route| self.call(route, &caller).bearer(&tokens.access);
        let challenge: Created = call(Route::ChallengeFactor(factor))
            .json(&json!({}))
            .fetch()
            .await?;
        let body = json!({ "challenge_id": challenge.id, "code": code.expose_secret() });
        call(Route::VerifyFactor(factor))
            .json(&body)
            .fetch_grant()
            .await
    }
}
