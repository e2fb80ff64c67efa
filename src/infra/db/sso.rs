//! Which SAML provider is registered for a mail domain, as logins have shown.

use uuid::Uuid;

use super::{Db, Params, Result};
use crate::domain::identity::SsoDomain;

impl Db {
    /// Whether a login has shown that this provider is the one for the domain.
    pub async fn is_sso_provider(&self, domain: &str, provider: Uuid) -> Result<bool> {
        let known: Option<bool> = self.call("is_sso_provider", &[&domain, &provider]).await?;
        Ok(known == Some(true))
    }

    pub async fn record_sso_provider(&self, domain: &SsoDomain, provider: Uuid) -> Result<()> {
        let params: Params = &[&domain.name, &provider, &domain.asked_at()];
        self.call("record_sso_provider", params).await
    }

    pub async fn forget_sso_provider(&self, domain: &SsoDomain) -> Result<()> {
        let params: Params = &[&domain.name, &domain.asked_at()];
        self.call("forget_sso_provider", params).await
    }
}
