//! Which SAML provider is registered for a mail domain, as logins have shown.

use uuid::Uuid;

use super::{Db, Result};
use crate::domain::identity::SsoDomain;

impl Db {
    /// Whether a login has shown that this provider is the one for the domain.
    pub async fn is_sso_provider(&self, domain: &str, provider: Uuid) -> Result<bool> {
        let sql = "select vestibule.is_sso_provider($1, $2) is true";
        self.value(sql, &[&domain, &provider]).await
    }

    pub async fn record_sso_provider(&self, domain: &SsoDomain, provider: Uuid) -> Result<()> {
        let sql = "select vestibule.record_sso_provider($1, $2, $3)";
        self.run(sql, &[&domain.name.as_str(), &provider, &domain.asked_at()])
            .await
    }

    pub async fn forget_sso_provider(&self, domain: &SsoDomain) -> Result<()> {
        let sql = "select vestibule.forget_sso_provider($1, $2)";
        self.run(sql, &[&domain.name.as_str(), &domain.asked_at()])
            .await
    }
}
