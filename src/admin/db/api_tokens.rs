//! API token rows.

use std::time::SystemTime;

use uuid::Uuid;

use super::AdminDb;
use crate::infra::db::{Params, Result, SessionKey, row_struct};

row_struct! {
    pub struct ApiTokenRow {
        pub id: Uuid,
        pub name: String,
        pub role: String,
        pub groups: Vec<String>,
        pub created_at: SystemTime,
        pub last_used_at: Option<SystemTime>,
        pub expires_at: SystemTime,
    }
}

impl AdminDb {
    /// Returns false if a live token has that name.
    pub async fn create_token(
        &self,
        key: SessionKey,
        encrypted: &[u8],
        token: &ApiTokenRow,
    ) -> Result<bool> {
        let params: Params = &[
            &key,
            &encrypted,
            &token.id,
            &token.name,
            &token.role,
            &token.expires_at,
            &token.groups.as_slice(),
        ];
        self.call("create_token", params).await
    }

    pub async fn list_tokens(&self) -> Result<Vec<ApiTokenRow>> {
        self.list("list_tokens", &[]).await
    }

    /// The encrypted contents of the live token with this key and name.
    pub async fn read_token(&self, key: SessionKey, name: &str) -> Result<Option<Vec<u8>>> {
        self.call("read_token", &[&key, &name]).await
    }

    /// Returns false if the token is gone.
    pub async fn set_token_groups(
        &self,
        key: SessionKey,
        encrypted: &[u8],
        groups: &[String],
    ) -> Result<bool> {
        self.call("set_token_groups", &[&key, &encrypted, &groups])
            .await
    }

    /// Returns false if no token has that name.
    pub async fn revoke_token(&self, name: &str) -> Result<bool> {
        self.call("revoke_token", &[&name]).await
    }
}
