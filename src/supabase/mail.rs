//! Having Supabase send a link and a code, and spending them.

use std::{net::IpAddr, time::Duration};

use reqwest::Method;
use secrecy::{ExposeSecret, SecretString};
use serde_json::{Value, json};

use super::{Grant, Result, Supabase, Verifier, grant::fetch_grant, send};
use crate::email::Email;

/// Supabase answers only once its mail server has. No visitor waits for this.
const SENDING_DEADLINE: Duration = Duration::from_secs(30);

/// A mail to ask for.
pub enum Letter {
    SignIn { may_create_account: bool },
    Recovery,
    SignUp { password: SecretString },
}

/// What a mailed link or code is for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum LinkKind {
    SignIn,
    SignUp,
    Invitation,
    Recovery,
}

impl Letter {
    pub fn kind(&self) -> LinkKind {
        match self {
            Self::SignIn { .. } => LinkKind::SignIn,
            Self::Recovery => LinkKind::Recovery,
            Self::SignUp { .. } => LinkKind::SignUp,
        }
    }
}

impl LinkKind {
    pub fn parse(name: &str) -> Option<Self> {
        match name {
            "email" | "magiclink" => Some(Self::SignIn),
            "signup" => Some(Self::SignUp),
            "invite" => Some(Self::Invitation),
            "recovery" => Some(Self::Recovery),
            _ => None,
        }
    }

    /// Supabase's `type`. Its `email` also takes the sign-up token that a new user is sent instead.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::SignIn => "email",
            Self::SignUp => "signup",
            Self::Invitation => "invite",
            Self::Recovery => "recovery",
        }
    }
}

impl Supabase {
    /// With Supabase's own templates, the link ends at `callback` with a code for `verifier`.
    pub async fn send_mail(
        &self,
        letter: &Letter,
        to: &Email,
        verifier: &Verifier,
        callback: &str,
        client: IpAddr,
    ) -> Result<()> {
        let (path, particular) = match letter {
            Letter::SignIn { may_create_account } => {
                ("/otp", Some(("create_user", json!(may_create_account))))
            }
            Letter::Recovery => ("/recover", None),
            Letter::SignUp { password } => (
                "/signup",
                Some(("password", json!(password.expose_secret()))),
            ),
        };
        let common = [
            ("email", json!(to.as_str())),
            ("code_challenge", json!(verifier.challenge())),
            ("code_challenge_method", json!("s256")),
        ];
        let body: Value = common.into_iter().chain(particular).collect();
        let request = self.request(Method::POST, path, Some(client));
        let request = request
            .query(&[("redirect_to", callback)])
            .timeout(SENDING_DEADLINE);
        send(request.json(&body)).await.map(drop)
    }

    pub async fn verify_link(
        &self,
        kind: LinkKind,
        token_hash: &SecretString,
        client: IpAddr,
    ) -> Result<Grant> {
        self.verify(
            &json!({ "type": kind.as_str(), "token_hash": token_hash.expose_secret() }),
            client,
        )
        .await
    }

    pub async fn verify_code(
        &self,
        kind: LinkKind,
        email: &Email,
        code: &SecretString,
        client: IpAddr,
    ) -> Result<Grant> {
        self.verify(&json!({ "type": kind.as_str(), "email": email.as_str(), "token": code.expose_secret() }), client).await
    }

    async fn verify(&self, body: &Value, client: IpAddr) -> Result<Grant> {
        fetch_grant(
            self.request(Method::POST, "/verify", Some(client))
                .json(body),
        )
        .await
    }
}
