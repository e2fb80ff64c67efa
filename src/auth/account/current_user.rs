//! The signed-in user who makes a request.

use crate::{
    auth::{
        credentials::Claimant,
        session::{Browser, SessionId},
    },
    domain::{
        identity::{Identity, IdentityKind},
        refusal::Refusal,
    },
    infra::{db::Actor, limits::FirstFactor},
};

pub struct CurrentUser {
    pub session: SessionId,
    pub identity: Identity,
    pub actor: Actor,
    /// The browser is identified only on a site that hands logins over to other hosts.
    pub browser: Option<Browser>,
}

impl CurrentUser {
    pub fn is_local(&self) -> bool {
        self.identity.kind != IdentityKind::SupabaseSession
    }

    pub(super) fn claimant(&self) -> Claimant<'_> {
        Claimant {
            user: &self.identity,
            after: FirstFactor::Password,
            actor: &self.actor,
        }
    }

    pub fn require_supabase_account(&self) -> Result<(), Refusal> {
        if self.is_local() {
            return Err(Refusal::LocalAccount);
        }
        Ok(())
    }

    /// Refuses unless the user manages their own password, email address and passkeys. An SSO
    /// account leaves these to its provider, though it may have a second factor here.
    pub fn require_own_credentials(&self) -> Result<(), Refusal> {
        self.require_supabase_account()?;
        if self.identity.sso {
            return Err(Refusal::SsoAccount);
        }
        Ok(())
    }
}
