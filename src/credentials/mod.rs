//! Having Supabase check a password or a code, within the limits. Logging in and managing an
//! account both need that.

mod code;
mod password;
mod totp;

use std::sync::Arc;

pub use code::normalize_code;
pub use password::check_password_length;
pub use totp::TotpCode;

use crate::{
    access::Identity,
    limits::Limits,
    refusal::Refusal,
    session::Identifier,
    supabase::{Grant, Supabase},
};

#[derive(Clone)]
pub struct Credentials {
    supabase: Option<Arc<Supabase>>,
    identifier: Arc<Identifier>,
    limits: Limits,
}

impl Credentials {
    pub fn new(
        supabase: Option<Arc<Supabase>>,
        identifier: Arc<Identifier>,
        limits: Limits,
    ) -> Self {
        Self {
            supabase,
            identifier,
            limits,
        }
    }

    /// A site with only local accounts has none, and offers nothing that needs it.
    pub fn supabase(&self) -> Result<&Arc<Supabase>, Refusal> {
        self.supabase.as_ref().ok_or(Refusal::NotOffered)
    }

    /// Whose tokens these are, if this site admits that user.
    pub async fn identify(&self, grant: &Grant) -> Result<Identity, Refusal> {
        self.identifier.of_grant(grant, self.supabase()?).await
    }

    pub fn admits_email(&self, email: &str) -> bool {
        self.identifier.settings.admits_email(email)
    }
}
