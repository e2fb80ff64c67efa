//! Having Supabase check a password or a second factor, within the limits. Logging in and managing an
//! account both need that.

mod code;
mod password;
mod second_factor;
mod usable_factors;

use std::sync::Arc;

pub use code::normalize_code;
pub use password::check_password_length;
pub use second_factor::{Claimant, FactorAnswer};

use super::verification::{self, Ownership};
use crate::{
    auth::{Backends, Identifier},
    domain::{factor_kind::FactorKinds, identity::Identity, refusal::Refusal},
    infra::{
        limits::Limits,
        supabase::{Factor, Grant, Supabase, User},
    },
};

pub struct Credentials {
    supabase: Option<Arc<Supabase>>,
    identifier: Arc<Identifier>,
    limits: Limits,
    pub(super) offered_factors: FactorKinds,
}

impl Credentials {
    pub fn new(backends: &Backends, offered_factors: FactorKinds) -> Self {
        Self {
            supabase: backends.supabase.clone(),
            identifier: backends.identifier.clone(),
            limits: backends.limits.clone(),
            offered_factors,
        }
    }

    /// A site with only local accounts has no Supabase, and offers nothing that needs it.
    pub fn supabase(&self) -> Result<&Arc<Supabase>, Refusal> {
        self.supabase.as_ref().ok_or(Refusal::NotOffered)
    }

    /// The identity of the grant's user, if this site admits them. `proven` is the email address
    /// that their login has proved so far.
    pub async fn identify(&self, grant: &Grant, proven: Option<&str>) -> Result<Identity, Refusal> {
        let supabase = self.supabase()?;
        self.identifier.of_grant(grant, proven, supabase).await
    }

    /// Whether the user's password and passkeys are known to belong to the owner of their email address.
    pub async fn is_email_verified(
        &self,
        identity: &Identity,
        user: &User,
    ) -> Result<bool, Refusal> {
        let (db, supabase) = (&self.identifier.db, self.supabase()?);
        let ownership = verification::of_credentials(db, supabase, identity, user).await?;
        Ok(ownership == Ownership::Proven)
    }

    /// The factors among `verified` that the user may be asked for.
    pub fn usable_factors(&self, verified: &[Factor]) -> Result<Vec<Factor>, Refusal> {
        usable_factors::usable_factors(verified, self.offered_factors)
    }

    pub fn admits_email(&self, email: &str) -> bool {
        self.identifier.settings.admits_email(email)
    }

    pub fn admits_domain(&self, domain: &str) -> bool {
        self.identifier.settings.admits_domain(domain)
    }
}
