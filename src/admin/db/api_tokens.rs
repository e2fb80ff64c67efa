//! API token rows.

use std::time::SystemTime;

use uuid::Uuid;

use super::{AdminDb, rows::from_row};
use crate::infra::db::{Param, Result, SessionKey};

pub struct ApiTokenRow {
    pub id: Uuid,
    pub name: String,
    pub role: String,
    pub groups: Vec<String>,
    pub created_at: SystemTime,
    pub last_used_at: Option<SystemTime>,
    pub expires_at: SystemTime,
}

from_row!(ApiTokenRow: id, name, role, groups, created_at, last_used_at, expires_at);

impl AdminDb {
    /// Returns false if a live token has that name.
    pub async fn create_token(
        &self,
        key: SessionKey,
        encrypted: &[u8],
        token: &ApiTokenRow,
    ) -> Result<bool> {
        let sql = "select vestibule.create_token($1, $2, $3, $4, $5, $6, $7)";
        let params: [&dyn Param; _] = [
            &key.bytes(),
            &encrypted,
            &token.id,
            &token.name.as_str(),
            &token.role.as_str(),
            &token.expires_at,
            &token.groups.as_slice(),
        ];
        self.value(sql, &params).await
    }

    pub async fn list_tokens(&self) -> Result<Vec<ApiTokenRow>> {
        self.all("select * from vestibule.list_tokens()", &[]).await
    }

    /// The encrypted contents of the live token with this key and name.
    pub async fn read_token(&self, key: SessionKey, name: &str) -> Result<Option<Vec<u8>>> {
        let sql = "select vestibule.read_token($1, $2)";
        self.value(sql, &[&key.bytes(), &name]).await
    }

    /// Returns false if the token is gone.
    pub async fn set_token_groups(
        &self,
        key: SessionKey,
        encrypted: &[u8],
        groups: &[String],
    ) -> Result<bool> {
        let sql = "select vestibule.set_token_groups($1, $2, $3)";
        self.value(sql, &[&key.bytes(), &encrypted, &groups]).await
    }

    /// Returns false if no token has that name.
    pub async fn revoke_token(&self, name: &str) -> Result<bool> {
        self.value("select vestibule.revoke_token($1)", &[&name])
            .await
    }
}
