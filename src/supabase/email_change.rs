//! Changing a user's email address. Supabase mails the new one and, by default, the present one.

use secrecy::{ExposeSecret, SecretString};
use serde_json::json;

use super::{
    Caller, Grant, LinkToken, Result, Supabase, Tokens, mail::SENDING_DEADLINE, route::Route,
};
use crate::email::Email;

const TYPE: &str = "email_change";

/// What one of the mails holds.
#[derive(Clone, Copy)]
pub enum EmailChangeProof<'a> {
    Link(LinkToken<'a>),
    Code {
        sent_to: &'a Email,
        code: &'a SecretString,
    },
}

impl Supabase {
    /// Without PKCE: with it, Supabase does not use up the first code, which then also serves as the
    /// second. So a link in Supabase's own template ends at `callback` with its outcome in the fragment.
    pub async fn ask_to_change_email(
        &self,
        tokens: &Tokens,
        new: &Email,
        callback: &str,
        caller: Caller,
    ) -> Result<()> {
        self.call(Route::ChangeEmail, caller)
            .bearer(&tokens.access)
            .query("redirect_to", callback)
            .timeout(SENDING_DEADLINE)
            .json(&json!({ "email": new.as_str() }))
            .send()
            .await
    }

    /// `None` while the other mail is still to be confirmed.
    pub async fn confirm_email_change(
        &self,
        proof: EmailChangeProof<'_>,
        caller: Caller,
    ) -> Result<Option<Grant>> {
        let (route, body) = match proof {
            EmailChangeProof::Link(token) => (
                Route::VerifyLink,
                json!({ "type": TYPE, "token_hash": token.0.expose_secret() }),
            ),
            EmailChangeProof::Code { sent_to, code } => (
                Route::VerifyCode,
                json!({ "type": TYPE, "email": sent_to.as_str(), "token": code.expose_secret() }),
            ),
        };
        self.call(route, caller)
            .json(&body)
            .fetch_grant_if_any()
            .await
    }
}
