//! How an account came to be, and whether a stranger may have had a hand in it.
//!
//! Anyone can sign up any email address, with a password and metadata. Supabase keeps both when the
//! mailbox's owner later confirms it. All times here are Supabase's, so no clock of ours counts.

use std::time::SystemTime;

use serde::Deserialize;
use serde_json::{Map, Value};
use time::{Duration, OffsetDateTime, serde::rfc3339};

/// Two times that one request to Supabase has written lie no further apart.
const ONE_REQUEST: Duration = Duration::seconds(5);
/// What Supabase itself writes into a user's metadata.
const OWN_KEYS: [&str; 4] = ["sub", "email", "email_verified", "phone_verified"];

pub type Metadata = Map<String, Value>;

#[derive(Deserialize)]
pub struct AccountHistory {
    #[serde(default, with = "rfc3339::option")]
    created_at: Option<OffsetDateTime>,
    #[serde(default, with = "rfc3339::option")]
    pub(super) invited_at: Option<OffsetDateTime>,
    #[serde(default, with = "rfc3339::option")]
    pub(super) email_confirmed_at: Option<OffsetDateTime>,
    /// A password change clears this and the next.
    #[serde(default, with = "rfc3339::option")]
    pub(super) confirmation_sent_at: Option<OffsetDateTime>,
    /// Set by every mail that a confirmed user can sign in with.
    #[serde(default, with = "rfc3339::option")]
    recovery_sent_at: Option<OffsetDateTime>,
    pub(super) user_metadata: Option<Metadata>,
    identities: Option<Vec<LinkedIdentity>>,
}

#[derive(Deserialize)]
struct LinkedIdentity {
    /// Keeps a copy of a sign-up's metadata, but none of an invitation's.
    identity_data: Option<Metadata>,
}

impl AccountHistory {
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

    pub(super) fn was_signed_up_with_metadata(&self) -> bool {
        let mut identities = self.identities.iter().flatten();
        identities.any(|one| !custom(one.identity_data.as_ref()).is_empty())
    }

    pub(super) fn was_made_at(&self, time: OffsetDateTime) -> bool {
        self.created_at
            .is_some_and(|created| time - created < ONE_REQUEST)
    }

    pub(super) fn was_mailed_only_while_unconfirmed(&self) -> bool {
        self.recovery_sent_at < self.email_confirmed_at
    }
}

pub(super) fn custom(metadata: Option<&Metadata>) -> Metadata {
    let mut custom = metadata.cloned().unwrap_or_default();
    custom.retain(|key, _| !OWN_KEYS.contains(&key.as_str()));
    custom
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn times_are_compared_as_instants_whatever_their_zone_and_decimals() {
        let mailed_before = |recovery_sent_at| {
            let user = json!({
                "email_confirmed_at": "2025-01-01T10:00:00.5Z",
                "recovery_sent_at": recovery_sent_at,
            });
            let history: AccountHistory = serde_json::from_value(user).unwrap();
            history.was_mailed_only_while_unconfirmed()
        };
        assert!(mailed_before(None));
        assert!(mailed_before(Some("2025-01-01T10:00:00Z")));
        assert!(mailed_before(Some("2025-01-01T11:59:59.999999999+02:00")));
        assert!(!mailed_before(Some("2025-01-01T05:00:00.51-05:00")));
    }
}
