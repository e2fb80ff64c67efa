//! Telling that a mail was the first to prove its mailbox, and overwriting what was set before.

use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};
use secrecy::{ExposeSecret, SecretString};
use serde_json::{Value, json};
use time::{Duration, OffsetDateTime};

use super::{
    Caller, Grant, Result, Supabase, User,
    history::{Metadata, custom},
    route::Route,
};
use crate::{keyring, outage::Outage};

/// A user who was confirmed longer ago is never taken for a new one.
const LATELY: Duration = Duration::HOUR;

/// These hold only for the answer to a mailed link or code.
impl Grant {
    /// Whether this mail confirmed the email address. It also counts as first if a click that signed
    /// nobody in did so lately, and the password is still the one from before.
    pub fn is_first_proof(&self) -> bool {
        let history = &self.user.history;
        let issued_at = self.claims.get("iat").and_then(Value::as_i64);
        let now = issued_at.and_then(|at| OffsetDateTime::from_unix_timestamp(at).ok());
        let times = now.zip(history.email_confirmed_at);
        times.is_some_and(|(now, confirmed)| now - confirmed < LATELY)
            && (history.was_mailed_only_while_unconfirmed()
                || history.confirmation_sent_at.is_some()
                || self.came_by("email/signup"))
    }

    /// The user's metadata if nobody but the invitation's sender can have set it, else none.
    pub fn metadata_of_invitation(&self) -> Metadata {
        let history = &self.user.history;
        // Once the account is confirmed, whoever signed it up can log in and write more.
        let confirmed_just_now = self.came_by("otp") && history.was_mailed_only_while_unconfirmed();
        let is_the_invitations = history.invited_at.is_some_and(|invited| {
            !history.was_signed_up_with_metadata()
                && (confirmed_just_now || history.was_made_at(invited))
        });
        custom(
            history
                .user_metadata
                .as_ref()
                .filter(|_| is_the_invitations),
        )
    }

    fn came_by(&self, method: &str) -> bool {
        let entries = self.claims.get("amr").and_then(Value::as_array);
        let mut entries = entries.into_iter().flatten();
        entries.any(|entry| entry.get("method").is_some_and(|name| name == method))
    }

    /// Has the calls that follow use the turns reserved for `caller`.
    pub fn with_turns_of(self, caller: Caller) -> Self {
        Self { caller, ..self }
    }
}

impl Supabase {
    /// Changes metadata and the password together. A new password ends the user's other sessions.
    pub async fn overwrite_user(
        &self,
        grant: &Grant,
        password: Option<&SecretString>,
        changes: &Metadata,
    ) -> Result<User> {
        // A project that asks for the current password then says whether it is the same.
        let password = password.map(ExposeSecret::expose_secret);
        let body = json!({ "password": password, "current_password": password, "data": changes });
        // One turn is reserved. Only Supabase's answer shows that a second call is needed, and to
        // reserve two for every link would halve how many can sign in at once.
        let mut caller = grant.caller.clone();
        caller.overdraws = true;
        let call = self.call(Route::UpdateUser, caller);
        call.bearer(&grant.tokens.access).json(&body).fetch().await
    }
}

/// Supabase cannot remove a password. This one has the greatest length and every kind of character,
/// since the project's rules are not published.
pub fn unknowable_password() -> std::result::Result<SecretString, Outage> {
    let random = BASE64_URL_SAFE_NO_PAD.encode(keyring::random::<45>()?);
    Ok(format!("{random}aZ9!@#$%^&*?").into())
}
