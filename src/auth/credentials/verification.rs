//! Whether a user's password and passkeys count for their email address.

use super::Credentials;
use crate::{
    auth::{verification, verification::Ownership},
    domain::{identity::Identity, refusal::Refusal},
    infra::supabase::User,
};

impl Credentials {
    pub async fn are_verified(&self, identity: &Identity, user: &User) -> Result<bool, Refusal> {
        let (db, supabase) = (&self.identifier.db, self.supabase()?);
        let ownership = verification::of_credentials(db, supabase, identity, user).await?;
        Ok(ownership == Ownership::Proven)
    }
}
