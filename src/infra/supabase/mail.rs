//! Having Supabase send a link and a code, and spending them.

use std::time::Duration;

use secrecy::{ExposeSecret, SecretString};
use serde::Deserialize;
use serde_json::{Value, json};
use strum::{EnumIter, EnumString, IntoEnumIterator, IntoStaticStr};
use uuid::Uuid;

use super::{
    CallContext, Grant, PkceVerifier, Result, Supabase, call::Call, error_code::ErrorCode,
    history::AccountHistory, route::Route,
};
use crate::{
    domain::email::Email,
    infra::{clock, limits::SupabaseRateLimit},
};

/// Supabase answers only once its mail server has. No visitor waits for this.
pub(super) const SENDING_DEADLINE: Duration = Duration::from_secs(30);

/// What a mail, with its link and its code, is for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, EnumIter, EnumString, IntoStaticStr)]
#[strum(serialize_all = "lowercase")]
pub enum MailKind {
    /// Supabase's `email` also takes the sign-up token that a new user is sent instead.
    #[strum(to_string = "email", serialize = "magiclink")]
    SignIn,
    SignUp,
    /// Only an administrator can send one. A recovery mail takes the place of one that has expired.
    #[strum(to_string = "invite")]
    Invitation,
    Recovery,
}

impl MailKind {
    pub fn parse(name: &str) -> Option<Self> {
        name.parse().ok()
    }

    /// Supabase's `type`.
    pub fn as_str(self) -> &'static str {
        self.into()
    }

    /// Stored: in the audit trail, in pending logins and in the names of counters.
    pub fn audit_name(self) -> &'static str {
        match self {
            Self::SignIn => "mail",
            Self::SignUp => "sign-up",
            Self::Invitation => "invitation",
            Self::Recovery => "recovery",
        }
    }

    /// The timers by which Supabase may space out such mails. A sign-in mail is a confirmation to a
    /// user who has yet to confirm their address, and a recovery to any other.
    pub fn timers(self) -> &'static [&'static str] {
        match self {
            Self::SignIn => &["confirmation", "recovery"],
            Self::SignUp | Self::Invitation => &["confirmation"],
            Self::Recovery => &["recovery"],
        }
    }

    pub fn from_audit_name(name: &str) -> Option<Self> {
        Self::iter().find(|kind| kind.audit_name() == name)
    }
}

/// The secret in a mailed link: a SHA-224 in hex, with a prefix if the mail was asked for with PKCE.
#[derive(Clone, Copy)]
pub struct LinkToken<'a>(pub(super) &'a SecretString);

impl<'a> LinkToken<'a> {
    pub fn parse(token: &'a SecretString) -> Option<Self> {
        let text = token.expose_secret();
        let hash = text.strip_prefix("pkce_").unwrap_or(text);
        let is_hex = hash
            .bytes()
            .all(|byte| matches!(byte, b'0'..=b'9' | b'a'..=b'f'));
        (hash.len() == 56 && is_hex).then_some(Self(token))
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
    pub verifier: PkceVerifier,
}

impl MailRequest {
    fn route(&self) -> Route {
        match self.kind {
            MailKind::SignIn => Route::Otp,
            MailKind::SignUp => Route::SignUp,
            MailKind::Recovery | MailKind::Invitation => Route::Recover,
        }
    }

    pub fn rate_limit(&self) -> Option<SupabaseRateLimit> {
        self.route().spec().rate_limit
    }
}

/// A project that confirms everyone answers a sign-up with tokens instead, and so with no id.
#[derive(Deserialize)]
struct SignedUp {
    id: Option<Uuid>,
    #[serde(flatten)]
    history: AccountHistory,
}

impl Supabase {
    /// Gives the user's id if this is a sign-up that made their account.
    pub async fn send_mail(
        &self,
        mail: &MailRequest,
        caller: &CallContext,
    ) -> Result<Option<Uuid>> {
        let call = self.ask_for_mail(mail.route(), mail, caller);
        if mail.kind == MailKind::SignUp {
            let sent_at = clock::now();
            let SignedUp { id, history } = call.fetch().await?;
            return Ok(id.filter(|_| history.was_made_by_sign_up(sent_at)));
        }
        match call.send().await {
            // With sign-up closed, an invited user who never confirmed gets a mail only by `/resend`.
            // Its outcome would tell such a user from others, so it goes only to the log.
            // A CAPTCHA's token is spent by now, so that user is pointed to a recovery mail instead.
            Err(error)
                if mail.kind == MailKind::SignIn
                    && error.is(ErrorCode::SignupDisabled)
                    && caller.captcha.is_none() =>
            {
                match self.ask_for_mail(Route::Resend, mail, caller).send().await {
                    // This error is concealed on every route, and the mail can still go out later.
                    Err(error) if error.wait_for_mail().is_some() => return Err(error),
                    Err(error) => tracing::warn!(%error, "Supabase sent no mail"),
                    Ok(()) => {}
                }
                Ok(None)
            }
            sent => sent.map(|()| None),
        }
    }

    fn ask_for_mail(&self, route: Route, mail: &MailRequest, caller: &CallContext) -> Call<'_> {
        let password = mail.password.as_ref().map(ExposeSecret::expose_secret);
        let particular = match route {
            Route::Otp => Some(("create_user", json!(mail.may_create_account))),
            Route::SignUp => Some(("password", json!(password))),
            Route::Resend => Some(("type", json!(MailKind::SignUp.as_str()))),
            _ => None,
        };
        let common = [
            ("email", json!(mail.to.as_str())),
            ("code_challenge", json!(mail.verifier.challenge())),
            ("code_challenge_method", json!("s256")),
        ];
        let body: Value = common.into_iter().chain(particular).collect();
        self.call(route, caller)
            .query("redirect_to", &mail.callback)
            .timeout(SENDING_DEADLINE)
            .json(&body)
    }

    pub async fn verify_link(
        &self,
        kind: MailKind,
        token: LinkToken<'_>,
        caller: impl Into<CallContext>,
    ) -> Result<Grant> {
        let body = json!({ "type": kind.as_str(), "token_hash": token.0.expose_secret() });
        let call = self.call(Route::VerifyLink, caller);
        call.json(&body).fetch_grant().await
    }

    pub async fn verify_code(
        &self,
        kind: MailKind,
        email: &Email,
        code: &SecretString,
        caller: impl Into<CallContext>,
    ) -> Result<Grant> {
        let body = json!({ "type": kind.as_str(), "email": email.as_str(), "token": code.expose_secret() });
        let call = self.call(Route::VerifyCode, caller);
        call.json(&body).fetch_grant().await
    }
}
