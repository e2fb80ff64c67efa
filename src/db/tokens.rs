//! API token rows.

use std::time::SystemTime;

use uuid::Uuid;

use super::{Db, Result, SessionKey};

pub struct TokenRow {
    pub id: Uuid,
    pub name: String,
    pub role: String,
    pub created_at: SystemTime,
    pub last_used_at: Option<SystemTime>,
    pub expires_at: SystemTime,
}

impl Db {
    /// False when a live token has that name.
    pub async fn create_token(
        &self,
        key: SessionKey,
        sealed: &[u8],
        token: &TokenRow,
    ) -> Result<bool> {
        self.value(
            "select vestibule.create_token($1, $2, $3, $4, $5, $6)",
            &[
                &key.bytes(),
                &sealed,
                &token.id,
                &token.name.as_str(),
                &token.role.as_str(),
                &token.expires_at,
            ],
        )
        .await
    }

    pub async fn list_tokens(&self) -> Result<Vec<TokenRow>> {
        let rows = self
            .rows("select * from vestibule.list_tokens()", &[])
            .await?;
        rows.iter()
            .map(|row| {
                Ok(TokenRow {
                    id: row.try_get("id")?,
                    name: row.try_get("name")?,
                    role: row.try_get("role")?,
                    created_at: row.try_get("created_at")?,
                    last_used_at: row.try_get("last_used_at")?,
                    expires_at: row.try_get("expires_at")?,
                })
            })
            .collect()
    }

    /// False when no token has that name.
    pub async fn revoke_token(&self, name: &str) -> Result<bool> {
        self.value("select vestibule.revoke_token($1)", &[&name])
            .await
    }
}
