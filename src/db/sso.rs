//! Which SAML provider is registered for a mail domain, as logins have shown.

use uuid::Uuid;

use super::{Db, Result};

impl Db {
    pub async fn sso_provider(&self, domain: &str) -> Result<Option<Uuid>> {
        self.value("select vestibule.read_sso_provider($1)", &[&domain])
            .await
    }

    pub async fn record_sso_provider(&self, domain: &str, provider: Uuid) -> Result<()> {
        let sql = "select vestibule.record_sso_provider($1, $2)";
        self.run(sql, &[&domain, &provider]).await
    }

    pub async fn forget_sso_provider(&self, domain: &str) -> Result<()> {
        self.run("select vestibule.forget_sso_provider($1)", &[&domain])
            .await
    }
}
