//! How an account came by its email address.
//!
//! A user can rewrite their metadata, and a new password clears the times of their mails. So the
//! answers here rest on what no user can reset: the times of creation and confirmation, and the
//! identities. All are Supabase's times, so no clock of ours counts.

use std::time::SystemTime;

use serde::Deserialize;
use serde_json::Value;
use time::{Duration, OffsetDateTime, serde::rfc3339};
use uuid::Uuid;

/// Two times that one transaction wrote lie no further apart. No mail is sent and opened so fast.
const ONE_TRANSACTION: Duration = Duration::milliseconds(500);
/// Two times that one statement wrote lie no further apart.
const ONE_STATEMENT: Duration = Duration::milliseconds(10);

#[derive(Deserialize)]
pub struct AccountHistory {
    #[serde(default, with = "rfc3339::option")]
    created_at: Option<OffsetDateTime>,
    #[serde(default, with = "rfc3339::option")]
    pub(super) invited_at: Option<OffsetDateTime>,
    #[serde(default, with = "rfc3339::option")]
    pub(super) email_confirmed_at: Option<OffsetDateTime>,
    #[serde(default, with = "rfc3339::option")]
    confirmation_sent_at: Option<OffsetDateTime>,
    identities: Option<Vec<LinkedIdentity>>,
}

/// One of Supabase's identities: the email address, a phone, or an account at a provider.
#[derive(Deserialize)]
pub struct LinkedIdentity {
    #[serde(default, rename = "identity_id")]
    pub id: Uuid,
    #[serde(default)]
    pub provider: String,
    #[serde(default)]
    identity_data: Value,
    #[serde(default, with = "rfc3339::option")]
    created_at: Option<OffsetDateTime>,
    /// For the provider `email`, only a change of address moves this.
    #[serde(default, with = "rfc3339::option")]
    updated_at: Option<OffsetDateTime>,
}

impl LinkedIdentity {
    /// The name by which the user would know this identity.
    pub fn name(&self) -> &str {
        let names = ["email", "phone", "sub"].map(|key| self.identity_data.get(key)?.as_str());
        let mut names = names.into_iter().flatten();
        names.find(|name| !name.is_empty()).unwrap_or_default()
    }

    fn is_email(&self) -> bool {
        self.provider == "email"
    }

    fn has(&self, email: &str) -> bool {
        self.name().eq_ignore_ascii_case(email)
    }

    /// Whether the provider has verified the address. For the provider `email`, it says that a mail
    /// or an administrator confirmed it after the account was made.
    fn is_verified(&self) -> bool {
        self.identity_data.get("email_verified") == Some(&Value::Bool(true))
    }

    fn has_address_since(&self) -> Option<OffsetDateTime> {
        match self.is_email() {
            true => self.updated_at,
            false => self.created_at,
        }
    }
}

impl AccountHistory {
    /// Whether the account was confirmed when it was made: by an administrator or a provider, or
    /// because the project confirms everyone.
    pub fn was_made_confirmed(&self) -> bool {
        let was_mailed = self.confirmation_sent_at.is_some()
            || self.invited_at.is_some()
            || self
                .identities()
                .any(|it| it.is_email() && it.is_verified());
        // An import by SQL gives both the same time, whatever else it writes.
        within(self.created_at, self.email_confirmed_at, Duration::ZERO)
            || !was_mailed && within(self.created_at, self.email_confirmed_at, ONE_TRANSACTION)
    }

    /// Whether a sign-up that was sent at `sent_at`, and had this for its answer, made the account.
    /// Otherwise the account keeps an earlier password, which may be a stranger's.
    pub(super) fn was_made_by_sign_up(&self, sent_at: SystemTime) -> bool {
        self.created_at.is_some_and(|created| created >= sent_at)
            && within(self.created_at, self.confirmation_sent_at, ONE_TRANSACTION)
    }

    /// When the account took this email address, unless it has had it from the start.
    pub fn changed_to(&self, email: &str) -> Option<SystemTime> {
        let holders = self.identities().filter(|it| it.has(email));
        // At a provider that does not verify it, a user may have written the address in at any time.
        let is_claim = |it: &LinkedIdentity| !it.is_email() && !it.is_verified();
        let first = holders.min_by_key(|it| (is_claim(it), it.has_address_since()))?;
        let since = first.has_address_since();
        let is_original = within(self.created_at, first.created_at, ONE_TRANSACTION)
            && within(first.created_at, since, ONE_STATEMENT);
        since.filter(|_| !is_original).map(Into::into)
    }

    /// The phones and providers' accounts that sign in as this user, and that no provider has
    /// verified as belonging to `email`.
    pub fn into_unrelated_to(self, email: &str) -> Vec<LinkedIdentity> {
        // The mail that confirms an account also marks each identity that it has by then as verified.
        let is_providers_word = |it: &LinkedIdentity| {
            it.is_verified() && within(it.created_at, self.email_confirmed_at, ONE_TRANSACTION)
        };
        let mut identities = self.identities.unwrap_or_default();
        identities.retain(|it| !(it.is_email() || it.has(email) && is_providers_word(it)));
        identities
    }

    /// Whether every linked provider has verified `email`. A token does not say which one it came by.
    pub fn providers_vouch_for(&self, email: &str) -> bool {
        let is_provider = |it: &&LinkedIdentity| !it.is_email() && it.provider != "phone";
        let mut providers = self.identities().filter(is_provider).peekable();
        providers.peek().is_some() && providers.all(|it| it.has(email) && it.is_verified())
    }

    pub fn has_phone(&self) -> bool {
        self.identities().any(|it| it.provider == "phone")
    }

    fn identities(&self) -> impl Iterator<Item = &LinkedIdentity> {
        self.identities.iter().flatten()
    }
}

fn within(earlier: Option<OffsetDateTime>, later: Option<OffsetDateTime>, span: Duration) -> bool {
    (earlier.zip(later)).is_some_and(|(earlier, later)| later - earlier <= span)
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    const ANN: &str = "ann@corp.test";

    fn at(seconds: &str) -> String {
        format!("2025-01-01T10:00:{seconds}Z")
    }

    fn identity(provider: &str, email: &str, verified: bool, times: [&str; 2]) -> Value {
        json!({
            "provider": provider, "identity_data": { "email": email, "email_verified": verified },
            "created_at": at(times[0]), "updated_at": at(times[1]),
        })
    }

    fn history(confirmed: &str, identities: &[Value]) -> AccountHistory {
        let user = json!({ "created_at": at("00"), "email_confirmed_at": at(confirmed), "identities": identities });
        serde_json::from_value(user).unwrap()
    }

    #[test]
    fn neither_a_quick_click_nor_cleared_times_make_an_account_look_like_an_administrators() {
        for (confirmed, verified, expected) in [
            ("00.02", false, true),
            ("00", true, true),
            ("00.02", true, false),
            ("02", false, false),
        ] {
            let history = history(confirmed, &[identity("email", ANN, verified, ["00", "00"])]);
            assert_eq!(history.was_made_confirmed(), expected, "{confirmed}");
        }
    }

    #[test]
    fn a_change_of_address_shows_in_the_identities() {
        for (provider, times, has_changed) in [
            ("email", ["00.005", "00.005"], false),
            ("email", ["00.005", "00.5"], true),
            ("email", ["30", "30"], true),
            ("github", ["00.005", "30"], false),
            ("github", ["30", "30"], true),
        ] {
            let history = history("00", &[identity(provider, ANN, true, times)]);
            assert_eq!(history.changed_to(ANN).is_some(), has_changed, "{times:?}");
        }
    }

    #[test]
    fn an_unverified_address_at_a_provider_hides_no_change() {
        let his = identity("x", ANN, false, ["00", "30"]);
        let changed = identity("email", ANN, true, ["40", "40"]);
        assert!(history("00", &[his, changed]).changed_to(ANN).is_some());
    }

    #[test]
    fn the_user_is_asked_about_a_linked_account_that_only_their_own_click_has_verified() {
        for (linked, asked) in [("00", 1), ("30", 0), ("40", 0)] {
            let history = history("30", &[identity("x", ANN, true, [linked, linked])]);
            assert_eq!(history.into_unrelated_to(ANN).len(), asked, "{linked}");
        }
    }

    #[test]
    fn one_provider_with_another_or_an_unverified_address_spoils_the_word_of_all() {
        let linked = |provider, email, verified| identity(provider, email, verified, ["00", "00"]);
        let (email, hers) = (linked("email", ANN, true), linked("github", ANN, true));
        assert!(!history("00", std::slice::from_ref(&email)).providers_vouch_for(ANN));
        assert!(history("00", &[email.clone(), hers.clone()]).providers_vouch_for(ANN));
        for his in [linked("x", "eve@evil.test", true), linked("x", ANN, false)] {
            let history = history("00", &[email.clone(), hers.clone(), his]);
            assert!(!history.providers_vouch_for(ANN));
            assert_eq!(history.into_unrelated_to(ANN).len(), 1);
        }
    }
}
