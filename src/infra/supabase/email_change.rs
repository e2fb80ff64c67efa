//! Changing a user's email address. Supabase mails the new one and, by default, the present one.

use secrecy::{ExposeSecret, SecretString};
use serde_json::json;
use sha2::{Digest, Sha224};

use super::{
    CallContext, Grant, LinkToken, Result, Supabase, Tokens, mail::SENDING_DEADLINE, route::Route,
};
use crate::domain::email::Email;

const TYPE: &str = "email_change";

/// The link or the code from one of the mails.
#[derive(Clone, Copy)]
pub enum EmailChangeProof<'a> {
    Link(LinkToken<'a>),
    Code {
        sent_to: &'a Email,
        code: &'a SecretString,
    },
}

impl EmailChangeProof<'_> {
    /// Whether this proof, if Supabase accepts it, comes from the mail to `email`. A link's token
    /// is a hash of the recipient and the code, so it shows that only together with the `otp` that
    /// our template adds.
    pub fn was_sent_to(self, email: &str, otp: Option<&SecretString>) -> bool {
        match (self, otp.map(ExposeSecret::expose_secret)) {
            (Self::Code { sent_to, .. }, _) => sent_to.as_str() == email,
            // An `otp` with other characters than digits could be the end of a longer address.
            (Self::Link(token), Some(otp)) if otp.bytes().all(|byte| byte.is_ascii_digit()) => {
                let hash = Sha224::new_with_prefix(email).chain_update(otp).finalize();
                let hex = hash.iter().map(|byte| format!("{byte:02x}"));
                hex.collect::<Vec<_>>().concat() == token.0.expose_secret()
            }
            (Self::Link(_), _) => false,
        }
    }
}

impl Supabase {
    /// Asks without PKCE, since with it Supabase does not use up the first code, which then also
    /// serves as the second. So a link in Supabase's own template ends at `callback`, with its
    /// outcome in the fragment.
    pub async fn ask_to_change_email(
        &self,
        tokens: &Tokens,
        new: &Email,
        callback: &str,
        caller: CallContext,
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
        caller: CallContext,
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
        let call = self.call(route, caller);
        call.json(&body).fetch_grant_if_any().await
    }
}
