//! What a login reads about an account.

use uuid::Uuid;

use super::{Db, Result};
use crate::domain::identity::strangers::Standing;

impl Db {
    /// The account's encrypted record.
    pub async fn read_local_account(&self, email: &str) -> Result<Option<Vec<u8>>> {
        self.call("read_local_account", &[&email]).await
    }

    /// How an admin has let this user in, or `None` if none has.
    pub async fn standing(&self, user_id: Uuid) -> Result<Option<Standing>> {
        Ok(match self.call("is_only_invited", &[&user_id]).await? {
            Some(true) => Some(Standing::Invited),
            Some(false) => Some(Standing::Added),
            None => None,
        })
    }
}
