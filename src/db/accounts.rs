//! Local account rows.

use super::{Db, Result};

impl Db {
    /// The account's sealed record.
    pub async fn read_local_account(&self, email: &str) -> Result<Option<Vec<u8>>> {
        self.value("select vestibule.read_local_account($1)", &[&email])
            .await
    }
}
