//! The logins that a browser has begun at a social or a SAML provider.

use serde::{Deserialize, Serialize};

use super::{Entry, LoginCookie, entry};
use crate::{
    domain::{identity::SsoDomain, outage::Outage},
    infra::supabase::PkceVerifier,
};

const SOCIAL_LOGINS: Entry<Vec<SocialLogin>> = entry("social");
/// Each tab that has left for a provider has one. Beyond this many, the oldest is forgotten.
const MOST_SOCIAL_LOGINS: usize = 8;

/// A login at a provider that this browser has begun.
#[derive(Serialize, Deserialize)]
pub struct SocialLogin {
    pub id: String,
    #[serde(flatten)]
    pub at: LoginAt,
    pub verifier: PkceVerifier,
}

/// A stored format. A release without SSO cannot read `SsoDomain`, and so finishes no such login.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum LoginAt {
    /// A social provider, by its name.
    Provider(String),
    /// The SAML provider of this mail domain.
    SsoDomain(SsoDomain),
}

impl SocialLogin {
    pub fn new(at: LoginAt) -> Result<Self, Outage> {
        Ok(Self {
            id: format!("{:08x}", rand::random::<u32>()),
            at,
            verifier: PkceVerifier::generate()?,
        })
    }
}

impl LoginCookie {
    pub fn keep_social_login(&self, login: SocialLogin) -> Result<(), Outage> {
        let mut logins = self.get(SOCIAL_LOGINS).unwrap_or_default();
        logins.insert(0, login);
        logins.truncate(MOST_SOCIAL_LOGINS);
        self.set(SOCIAL_LOGINS, &logins)
    }

    pub fn take_social_login(&self, id: &str) -> Result<Option<SocialLogin>, Outage> {
        let mut logins = self.get(SOCIAL_LOGINS).unwrap_or_default();
        let Some(index) = logins.iter().position(|login| login.id == id) else {
            return Ok(None);
        };
        let login = logins.remove(index);
        self.set(SOCIAL_LOGINS, &logins)?;
        Ok(Some(login))
    }

    pub fn has_begun_sso(&self) -> bool {
        let logins = self.get(SOCIAL_LOGINS).unwrap_or_default();
        let is_sso = |login: &SocialLogin| matches!(login.at, LoginAt::SsoDomain(_));
        logins.iter().any(is_sso)
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn a_social_login_keeps_its_version_1_format_and_an_sso_login_does_not_fit_that() {
        let stored = json!({ "id": "1", "provider": "github", "verifier": "v" });
        let login: SocialLogin = serde_json::from_value(stored.clone()).unwrap();
        assert_eq!(json!(login), stored);

        let domain = json!({ "name": "a.test", "asked": 7 });
        let stored = json!({ "id": "1", "sso_domain": domain, "verifier": "v" });
        let login: SocialLogin = serde_json::from_value(stored.clone()).unwrap();
        assert_eq!(json!(login), stored);
    }
}
