//! What a login reads about an account.

use uuid::Uuid;

use super::{Db, Result};
use crate::domain::identity::strangers::Standing;

impl Db {
    /// The account's encrypted record.
    pub async fn read_local_account(&self, email: &str) -> Result<Option<Vec<u8>>> {
        self.value("select vestibule.read_local_account($1)", &[&email])
            .await
    }

    /// How an admin has let this user in, or `None` if none has.
    pub async fn standing(&self, user_id: Uuid) -> Result<Option<Standing>> {
        let sql = "select vestibule.is_only_invited($1)";
        Ok(match self.value(sql, &[&user_id]).await? {
            Some(true) => Some(Standing::Invited),
            Some(false) => Some(Standing::Added),
            None => None,
        })
    }
}
