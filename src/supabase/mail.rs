//! Having Supabase send a link and a code, and spending them.

use std::{net::IpAddr, time::Duration};

use secrecy::{ExposeSecret, SecretString};
use serde_json::{Value, json};

use super::{Grant, Result, Supabase, Verifier, route::Route};
use crate::email::Email;

/// Supabase answers only once its mail server has. No visitor waits for this.
const SENDING_DEADLINE: Duration = Duration::from_secs(30);

/// What a mail, with its link and its code, is for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum MailKind {
    SignIn,
    SignUp,
    /// Only an administrator can send one. A recovery mail takes the place of one that has expired.
    Invitation,
    Recovery,
}

impl MailKind {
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

    pub fn audit_name(self) -> &'static str {
        match self {
            Self::SignIn => "mail",
            Self::SignUp => "sign-up",
            Self::Invitation => "invitation",
            Self::Recovery => "recovery",
        }
    }
}

pub struct MailRequest {
    pub kind: MailKind,
    pub to: Email,
    /// For a sign-up: the new account's password.
    pub password: Option<SecretString>,
    /// For a sign-in: whether an unknown email address gets an account.
    pub may_create_account: bool,
    /// With Supabase's own templates, the link ends at `callback` with a PKCE code for `verifier`.
    pub callback: String,
    pub verifier: Verifier,
}

impl Supabase {
    pub async fn send_mail(&self, mail: &MailRequest, client: IpAddr) -> Result<()> {
        let password = mail.password.as_ref().map(ExposeSecret::expose_secret);
        let (route, particular) = match mail.kind {
            MailKind::SignIn => (
                Route::Otp,
                Some(("create_user", json!(mail.may_create_account))),
            ),
            MailKind::SignUp => (Route::SignUp, Some(("password", json!(password)))),
            MailKind::Recovery | MailKind::Invitation => (Route::Recover, None),
        };
        let common = [
            ("email", json!(mail.to.as_str())),
            ("code_challenge", json!(mail.verifier.challenge())),
            ("code_challenge_method", json!("s256")),
        ];
        let body: Value = common.into_iter().chain(particular).collect();
        self.call(route, Some(client))
            .query("redirect_to", &mail.callback)
            .timeout(SENDING_DEADLINE)
            .json(&body)
            .send()
            .await
    }

    pub async fn verify_link(
        &self,
        kind: MailKind,
        token_hash: &SecretString,
        client: IpAddr,
    ) -> Result<Grant> {
        let body = json!({ "type": kind.as_str(), "token_hash": token_hash.expose_secret() });
        let call = self.call(Route::VerifyLink, Some(client));
        call.json(&body).fetch_grant().await
    }

    pub async fn verify_code(
        &self,
        kind: MailKind,
        email: &Email,
        code: &SecretString,
        client: IpAddr,
    ) -> Result<Grant> {
        let body = json!({ "type": kind.as_str(), "email": email.as_str(), "token": code.expose_secret() });
        let call = self.call(Route::VerifyCode, Some(client));
        call.json(&body).fetch_grant().await
    }
}
