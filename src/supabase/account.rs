//! What a signed-in user does to their own account: factors and the password.

use std::net::IpAddr;

use reqwest::Method;
use secrecy::{ExposeSecret, SecretString};
use serde::Deserialize;
use serde_json::json;
use uuid::Uuid;

use super::{Grant, Result, Supabase, Tokens, User, fetch, grant::fetch_grant, send};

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
        fetch(self.as_user(Method::GET, "/user", &tokens.access, None)).await
    }

    /// Also ends the user's other sessions at Supabase. It looks at `current` only if the project asks for it.
    pub async fn set_password(
        &self,
        tokens: &Tokens,
        new: &SecretString,
        current: Option<&SecretString>,
        client: IpAddr,
    ) -> Result<()> {
        let body = json!({ "password": new.expose_secret(), "current_password": current.map(ExposeSecret::expose_secret) });
        let request = self.as_user(Method::PUT, "/user", &tokens.access, Some(client));
        send(request.json(&body)).await.map(drop)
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
        let request = self.as_user(Method::POST, "/factors", &tokens.access, None);
        let Answer { id, totp } = fetch(request.json(&body)).await?;
        Ok(Enrolment {
            factor: id,
            secret: totp.secret,
            uri: totp.uri,
        })
    }

    pub async fn remove_factor(&self, tokens: &Tokens, factor: Uuid) -> Result<()> {
        let path = format!("/factors/{factor}");
        send(self.as_user(Method::DELETE, &path, &tokens.access, None))
            .await
            .map(drop)
    }

    /// Both calls go out together, since Supabase wants them from one address. Success replaces `tokens`.
    pub async fn verify_factor(
        &self,
        tokens: &Tokens,
        factor: Uuid,
        code: &SecretString,
        client: IpAddr,
    ) -> Result<Grant> {
        let post = |step| {
            self.as_user(
                Method::POST,
                &format!("/factors/{factor}/{step}"),
                &tokens.access,
                Some(client),
            )
        };
        let challenge: Created = fetch(post("challenge").json(&json!({}))).await?;
        let body = json!({ "challenge_id": challenge.id, "code": code.expose_secret() });
        fetch_grant(post("verify").json(&body)).await
    }
}
