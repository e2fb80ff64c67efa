//! Local account rows.

use std::time::SystemTime;

use uuid::Uuid;

use super::{AdminDb, rows::from_row};
use crate::infra::db::Result;

pub struct LocalAccountRow {
    pub id: Uuid,
    pub email: String,
    /// For lists only: the role that counts is encrypted.
    pub role: String,
    pub encrypted: Vec<u8>,
    pub created_at: SystemTime,
}

from_row!(LocalAccountRow: id, email, role, encrypted, created_at);

impl AdminDb {
    pub async fn list_local_accounts(&self) -> Result<Vec<LocalAccountRow>> {
        let sql = "select *, sealed as encrypted from vestibule.list_local_accounts()";
        self.all(sql, &[]).await
    }

    pub async fn find_local_account(&self, email: &str) -> Result<Option<LocalAccountRow>> {
        let sql = "select *, sealed as encrypted from vestibule.find_local_account($1)";
        Ok(self.all(sql, &[&email]).await?.pop())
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
        let sql = "select vestibule.add_local_account($1, $2, $3, $4, $5)";
        self.value(sql, &[&id, &email, &role, &encrypted, &groups])
            .await
    }

    /// Returns false if the account has changed since `old` was read. A new password ends its sessions.
    pub async fn replace_local_account(
        &self,
        old: &LocalAccountRow,
        encrypted: &[u8],
        new_password: bool,
    ) -> Result<bool> {
        let sql = "select vestibule.replace_local_account($1, $2, $3, $4)";
        let (email, old) = (old.email.as_str(), old.encrypted.as_slice());
        self.value(sql, &[&email, &old, &encrypted, &new_password])
            .await
    }

    /// Ends the account's sessions. Returns false if it has changed since `old` was read.
    pub async fn set_local_account_groups(
        &self,
        old: &LocalAccountRow,
        encrypted: &[u8],
        groups: &[String],
    ) -> Result<bool> {
        let sql = "select vestibule.set_local_account_groups($1, $2, $3, $4)";
        let (email, old) = (old.email.as_str(), old.encrypted.as_slice());
        self.value(sql, &[&email, &old, &encrypted, &groups]).await
    }

    /// Returns false if the email address has no account.
    pub async fn remove_local_account(&self, email: &str) -> Result<bool> {
        self.value("select vestibule.remove_local_account($1)", &[&email])
            .await
    }
}
