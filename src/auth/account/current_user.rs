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
    /// Only on a site that hands logins over to other hosts.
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
            Err(Refusal::LocalAccount)
        } else {
            Ok(())
        }
    }

    /// For changing a password, an email address or a passkey, which an SSO account leaves to its
    /// provider. It may still have a second factor.
    pub fn require_own_credentials(&self) -> Result<(), Refusal> {
        self.require_supabase_account()?;
        if self.identity.sso {
            Err(Refusal::SsoAccount)
        } else {
            Ok(())
        }
    }
}
