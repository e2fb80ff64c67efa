//! How a login began.

use serde::{Deserialize, Serialize};

use super::LoginContext;
use crate::{
    domain::{
        factor_kind::FactorKind,
        identity::{Identity, SsoDomain},
    },
    infra::{
        limits::FirstFactor,
        supabase::{Grant, MailKind, PasskeyAnswer},
    },
};

/// What the name of a login at a provider begins with.
const SOCIAL: &str = "social ";
const PASSKEY: &str = "passkey";
const SSO: &str = "sso ";

/// A stored format: a pending login keeps it until the second factor is given.
#[derive(Serialize, Deserialize)]
pub struct LoginMethod {
    /// For the audit trail.
    #[serde(rename = "method")]
    pub(super) name: String,
    /// Whether its last step used up a link or a code.
    #[serde(skip)]
    pub(super) spends_proof: bool,
    /// Whether the mail that it began with lets the user choose a password.
    pub(super) sets_password: bool,
    pub(super) remember: bool,
    /// Whether it proves the mailbox.
    #[serde(default)]
    pub(super) by_mail: bool,
    /// The credential id of the passkey that it began with.
    #[serde(default)]
    pub(super) passkey: Option<String>,
    /// The mail domain whose SAML provider Supabase was asked for.
    #[serde(skip)]
    pub(super) sso_domain: Option<SsoDomain>,
    /// The key of the pending login that its last step finishes.
    #[serde(skip)]
    pub(super) pending: Option<[u8; 32]>,
    /// The email address that this pending login had proved.
    #[serde(skip)]
    pub(super) proven_before: Option<String>,
}

impl LoginMethod {
    fn new(name: impl Into<String>, context: &LoginContext) -> Self {
        Self {
            name: name.into(),
            spends_proof: false,
            sets_password: false,
            remember: context.remember,
            by_mail: false,
            passkey: None,
            sso_domain: None,
            pending: None,
            proven_before: None,
        }
    }

    pub(super) fn password(context: &LoginContext) -> Self {
        Self::new("password", context)
    }

    pub(super) fn local_password(context: &LoginContext) -> Self {
        Self::new("local password", context)
    }

    /// Its challenge is spent, but another costs only a touch. So the limit on sessions holds.
    pub(super) fn passkey(answer: &PasskeyAnswer, context: &LoginContext) -> Self {
        Self {
            passkey: answer.credential_id().map(String::from),
            ..Self::new(PASSKEY, context)
        }
    }

    pub(super) fn partner(context: &LoginContext) -> Self {
        Self::new("partner", context)
    }

    pub fn social(provider: &str, context: &LoginContext) -> Self {
        Self {
            spends_proof: true,
            ..Self::new(format!("{SOCIAL}{provider}"), context)
        }
    }

    pub fn sso(domain: &SsoDomain, context: &LoginContext) -> Self {
        Self {
            spends_proof: true,
            sso_domain: Some(domain.clone()),
            ..Self::new(format!("{SSO}{}", domain.name), context)
        }
    }

    pub(super) fn mail(kind: MailKind, context: &LoginContext) -> Self {
        Self {
            spends_proof: true,
            sets_password: matches!(kind, MailKind::Recovery | MailKind::Invitation),
            by_mail: true,
            ..Self::new(kind.audit_name(), context)
        }
    }

    pub(super) fn first_factor(&self) -> FirstFactor {
        if self.by_mail {
            FirstFactor::Mail
        } else if self.name.starts_with(SOCIAL) || self.name.starts_with(SSO) {
            FirstFactor::Provider
        } else if self.name == PASSKEY {
            FirstFactor::Passkey
        } else {
            FirstFactor::Password
        }
    }

    /// The email address that the login has proved by now. While it waited for a second factor, the
    /// account may have changed to another.
    pub(super) fn proven_email<'a>(&'a self, grant: &'a Grant) -> Option<&'a str> {
        match self.pending {
            Some(_) => self.proven_before.as_deref(),
            None => grant.email().filter(|_| self.by_mail),
        }
    }

    pub(super) fn and_second_factor(
        self,
        kind: FactorKind,
        pending_key: [u8; 32],
        user: &Identity,
    ) -> Self {
        Self {
            proven_before: user.proven_email().map(String::from),
            name: format!("{} and {}", self.name, kind.name()),
            pending: Some(pending_key),
            spends_proof: true,
            ..self
        }
    }
}
