//! How an account came to be, and whether a stranger may have had a hand in it.
//!
//! Anyone can sign up any email address, with a password and metadata. Supabase keeps both when the
//! mailbox's owner later confirms it. All times here are Supabase's, so no clock of ours counts.

use std::time::SystemTime;

use secrecy::{ExposeSecret, SecretString};
use serde::Deserialize;
use serde_json::{Map, Value, json};
use time::{Duration, OffsetDateTime, serde::rfc3339};

use super::{Grant, Result, Supabase, User, route::Route};

/// Two times that one request to Supabase has written lie no further apart.
const ONE_REQUEST: Duration = Duration::seconds(5);
/// A user who was confirmed longer ago is never taken for a new one.
const LATELY: Duration = Duration::HOUR;
/// What Supabase itself writes into a user's metadata.
const OWN_KEYS: [&str; 4] = ["sub", "email", "email_verified", "phone_verified"];

pub type Metadata = Map<String, Value>;

#[derive(Deserialize)]
pub struct Origin {
    #[serde(default, with = "rfc3339::option")]
    created_at: Option<OffsetDateTime>,
    #[serde(default, with = "rfc3339::option")]
    invited_at: Option<OffsetDateTime>,
    #[serde(default, with = "rfc3339::option")]
    pub(super) email_confirmed_at: Option<OffsetDateTime>,
    /// A password change clears this and the next.
    #[serde(default, with = "rfc3339::option")]
    confirmation_sent_at: Option<OffsetDateTime>,
    /// Set by every mail that a confirmed user can sign in with.
    #[serde(default, with = "rfc3339::option")]
    recovery_sent_at: Option<OffsetDateTime>,
    user_metadata: Option<Metadata>,
    identities: Option<Vec<LinkedIdentity>>,
}

#[derive(Deserialize)]
struct LinkedIdentity {
    /// Keeps a copy of a sign-up's metadata, but none of an invitation's.
    identity_data: Option<Metadata>,
}

impl Origin {
    /// `None` unless the account waited for its confirmation, as one does not that a provider or an
    /// administrator made.
    pub fn confirmed_after_waiting(&self) -> Option<SystemTime> {
        let confirmed = self.email_confirmed_at?;
        let waited = self.confirmation_sent_at.is_some() || !self.was_made_at(confirmed);
        waited.then(|| confirmed.into())
    }

    /// What turns the user's metadata into `wanted`. Supabase merges, and a null removes a key.
    pub fn changes_towards(&self, wanted: &Metadata) -> Metadata {
        let present = custom(self.user_metadata.as_ref());
        let keys = present.keys().chain(wanted.keys());
        keys.filter(|key| present.get(*key) != wanted.get(*key))
            .map(|key| (key.clone(), wanted.get(key).cloned().unwrap_or_default()))
            .collect()
    }

    fn was_made_at(&self, time: OffsetDateTime) -> bool {
        self.created_at
            .is_some_and(|created| time - created < ONE_REQUEST)
    }

    fn was_mailed_only_while_unconfirmed(&self) -> bool {
        self.recovery_sent_at < self.email_confirmed_at
    }
}

/// These hold only for the answer to a mailed link or code.
impl Grant {
    /// Whether this mail confirmed the email address. It also counts as first if a click that signed
    /// nobody in did so lately, and the password is still the one from before.
    pub fn is_first_proof(&self) -> bool {
        let origin = &self.user.origin;
        let issued_at = self.claims.get("iat").and_then(Value::as_i64);
        let now = issued_at.and_then(|at| OffsetDateTime::from_unix_timestamp(at).ok());
        let times = now.zip(origin.email_confirmed_at);
        times.is_some_and(|(now, confirmed)| now - confirmed < LATELY)
            && (origin.was_mailed_only_while_unconfirmed()
                || origin.confirmation_sent_at.is_some()
                || self.came_by("email/signup"))
    }

    /// The user's metadata if nobody but the invitation's sender can have set it, else none.
    pub fn metadata_of_invitation(&self) -> Metadata {
        let origin = &self.user.origin;
        let mut identities = origin.identities.iter().flatten();
        let none_from_sign_up = identities.all(|one| custom(one.identity_data.as_ref()).is_empty());
        // Once the account is confirmed, whoever signed it up can log in and write more.
        let confirmed_just_now = self.came_by("otp") && origin.was_mailed_only_while_unconfirmed();
        let is_the_invitations = origin.invited_at.is_some_and(|invited| {
            none_from_sign_up && (confirmed_just_now || origin.was_made_at(invited))
        });
        custom(origin.user_metadata.as_ref().filter(|_| is_the_invitations))
    }

    fn came_by(&self, method: &str) -> bool {
        let entries = self.claims.get("amr").and_then(Value::as_array);
        let mut entries = entries.into_iter().flatten();
        entries.any(|entry| entry.get("method").is_some_and(|name| name == method))
    }
}

fn custom(metadata: Option<&Metadata>) -> Metadata {
    let mut custom = metadata.cloned().unwrap_or_default();
    custom.retain(|key, _| !OWN_KEYS.contains(&key.as_str()));
    custom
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
        let call = self.call(Route::UpdateUser, &grant.caller);
        call.bearer(&grant.tokens.access).json(&body).fetch().await
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_are_compared_as_instants_whatever_their_zone_and_decimals() {
        let mailed_before = |recovery_sent_at| {
            let user = json!({
                "email_confirmed_at": "2025-01-01T10:00:00.5Z",
                "recovery_sent_at": recovery_sent_at,
            });
            let origin: Origin = serde_json::from_value(user).unwrap();
            origin.was_mailed_only_while_unconfirmed()
        };
        assert!(mailed_before(None));
        assert!(mailed_before(Some("2025-01-01T10:00:00Z")));
        assert!(mailed_before(Some("2025-01-01T11:59:59.999999999+02:00")));
        assert!(!mailed_before(Some("2025-01-01T05:00:00.51-05:00")));
    }
}
