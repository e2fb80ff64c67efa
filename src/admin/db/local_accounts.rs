//! Local account rows.

use std::time::SystemTime;

use tokio_postgres::Row;
use uuid::Uuid;

use super::AdminDb;
use crate::infra::db::{FromRow, Params, Result};

pub struct LocalAccountRow {
    pub id: Uuid,
    pub email: String,
    /// For lists only: the role that counts is encrypted.
    pub role: String,
    pub encrypted: Vec<u8>,
    pub created_at: SystemTime,
}

impl FromRow for LocalAccountRow {
    fn from_row(row: &Row) -> Result<Self> {
        Ok(Self {
            id: row.try_get("id")?,
            email: row.try_get("email")?,
            role: row.try_get("role")?,
            encrypted: row.try_get("sealed")?,
            created_at: row.try_get("created_at")?,
        })
    }
}

impl AdminDb {
    pub async fn list_local_accounts(&self) -> Result<Vec<LocalAccountRow>> {
        self.list("list_local_accounts", &[]).await
    }

    pub async fn find_local_account(&self, email: &str) -> Result<Option<LocalAccountRow>> {
        Ok(self.list("find_local_account", &[&email]).await?.pop())
    }

    /// Returns false if the email address already has an account.
    pub async fn add_local_account(
        &self,
        id: Uuid,
        email: &str,
        role: &str,
        groups: &[String],
        encrypted: &[u8],
    ) -> Result<bool> {
        let params: Params = &[&id, &email, &role, &encrypted, &groups];
        self.call("add_local_account", params).await
    }

    /// Returns false if the account has changed since `old` was read. A new password ends its sessions.
    pub async fn replace_local_account(
        &self,
        old: &LocalAccountRow,
        encrypted: &[u8],
        new_password: bool,
    ) -> Result<bool> {
        let params: Params = &[&old.email, &old.encrypted, &encrypted, &new_password];
        self.call("replace_local_account", params).await
    }

    /// Ends the account's sessions. Returns false if it has changed since `old` was read.
    pub async fn set_local_account_groups(
        &self,
        old: &LocalAccountRow,
        encrypted: &[u8],
        groups: &[String],
    ) -> Result<bool> {
        let params: Params = &[&old.email, &old.encrypted, &encrypted, &groups];
        self.call("set_local_account_groups", params).await
    }

    /// Returns false if the email address has no account.
    pub async fn remove_local_account(&self, email: &str) -> Result<bool> {
        self.call("remove_local_account", &[&email]).await
    }
}
