//! Accounts that a company's SAML provider made. Supabase takes any email address from such a
//! provider, even one at another company's domain, or another user's.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use serde::{Deserialize, Serialize};
use serde_json::Value;
use uuid::Uuid;

use crate::domain::email::Email;

/// A mail domain for whose provider Supabase is asked. A stored format, in the login cookie.
#[derive(Clone, Serialize, Deserialize)]
pub struct SsoDomain {
    pub name: String,
    /// When, in milliseconds since 1970. The domain may have moved by the time the login ends.
    asked: u64,
}

impl SsoDomain {
    pub fn of(email: &Email, now: SystemTime) -> Self {
        Self::new(email.domain(), now)
    }

    pub fn new(name: &str, now: SystemTime) -> Self {
        let now = now.duration_since(UNIX_EPOCH).unwrap_or_default();
        Self {
            name: name.to_owned(),
            asked: now.as_millis().try_into().unwrap_or_default(),
        }
    }

    pub fn asked_at(&self) -> SystemTime {
        UNIX_EPOCH + Duration::from_millis(self.asked)
    }
}

/// Such an account, as a token describes it.
#[derive(Debug, PartialEq, Eq)]
pub struct SsoAccount {
    /// Supabase's id for the provider. `None` unless just one is named.
    pub provider: Option<Uuid>,
    /// That of the email address. `None` if an app could read another address into that.
    pub domain: Option<String>,
}

impl SsoAccount {
    /// `None` for any other account. A hook can remove claims, and a session may begin another way
    /// than at the provider, so each sign counts by itself. `app_metadata` is the user's own, if
    /// Supabase sent that beside the token.
    pub fn of(claims: &Value, app_metadata: &Value) -> Option<Self> {
        let in_metadata = [&claims["app_metadata"], app_metadata]
            .into_iter()
            .flat_map(|metadata| items(&metadata["providers"]).chain([&metadata["provider"]]))
            .filter_map(|name| name.as_str()?.strip_prefix("sso:"));
        let logins: Vec<_> = items(&claims["amr"])
            .filter(|entry| *entry == SAML || entry["method"] == SAML)
            .collect();
        let in_logins = logins.iter().filter_map(|entry| entry["provider"].as_str());
        let mut named: Vec<_> = in_metadata.chain(in_logins).collect();
        named.dedup();
        let provider = match named[..] {
            [] if logins.is_empty() => return None,
            [id] => id.parse().ok(),
            _ => None,
        };
        let domain = claims["email"].as_str().and_then(plain_domain);
        Some(Self { provider, domain })
    }
}

/// The `amr` method of a login at such a provider.
const SAML: &str = "sso/saml";

fn items(list: &Value) -> impl Iterator<Item = &Value> {
    list.as_array().into_iter().flatten()
}

fn plain_domain(asserted: &str) -> Option<String> {
    let email = Email::parse(asserted)?;
    (email.as_str() == asserted && email.can_get_mail()).then(|| email.domain().to_owned())
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    const ID: Uuid = Uuid::from_u128(1);

    #[test]
    fn each_sign_counts_by_itself_and_a_provider_only_if_all_agree() {
        let provider = |claims, own| SsoAccount::of(&claims, &own).map(|it| it.provider);
        let (name, other) = (format!("sso:{ID}"), format!("sso:{}", Uuid::max()));
        for claims in [
            json!({ "app_metadata": { "provider": name } }),
            json!({ "app_metadata": { "provider": "github", "providers": ["github", name] } }),
            json!({ "amr": [{ "method": "totp" }, { "method": SAML, "provider": ID }] }),
        ] {
            assert_eq!(provider(claims, Value::Null), Some(Some(ID)));
        }
        let own = json!({ "provider": name, "providers": [name] });
        assert_eq!(provider(json!({}), own), Some(Some(ID)));

        for claims in [
            json!({ "amr": [{ "method": SAML }] }),
            json!({ "amr": [SAML] }),
            json!({ "app_metadata": { "provider": "sso:acme" } }),
            json!({ "app_metadata": { "providers": [name, other, name] } }),
        ] {
            assert_eq!(provider(claims, Value::Null), Some(None));
        }
        let social = json!({
            "app_metadata": { "providers": ["custom:sso:acme"] },
            "user_metadata": { "provider": name },
            "amr": [{ "method": "oauth" }],
        });
        assert_eq!(provider(social, Value::Null), None);
    }

    #[test]
    fn an_address_that_holds_another_has_no_domain() {
        assert_eq!(plain_domain("zoë@a.test").as_deref(), Some("a.test"));
        for asserted in [
            "ann@b.test@a.test",
            "ann@b.test,x@a.test",
            "ann <x@a.test",
            " ann@a.test",
            "ann",
        ] {
            assert_eq!(plain_domain(asserted), None, "{asserted}");
        }
    }
}
