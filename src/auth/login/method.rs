//! The login methods, and the table of what follows from each. The table has no wildcard, so a new
//! method does not compile until its row is written.

use std::time::UNIX_EPOCH;

use crate::{
    domain::identity::SsoDomain,
    infra::{limits::FirstFactor, supabase::MailKind},
};

#[derive(Clone)]
#[cfg_attr(test, derive(strum::EnumCount))]
pub enum LoginMethod {
    Password,
    LocalPassword,
    /// With the passkey's credential id.
    Passkey(Option<String>),
    /// A partner's JWT.
    Partner,
    /// With Supabase's name for the provider.
    Social(String),
    /// With the mail domain whose SAML provider Supabase was asked for.
    Sso(SsoDomain),
    /// A mailed link or code.
    Mail(MailKind),
}

pub(super) struct MethodRules {
    /// Picks the rate limit on the second factor that follows.
    pub first_factor: FirstFactor,
    /// Whether the login uses up a link or a code, which the user cannot simply send again.
    pub spends_proof: bool,
    /// Whether the limit on new sessions may refuse the login.
    pub is_limited: bool,
    /// Whether the login shows that the user reads the mail to their email address.
    pub proves_email: bool,
    /// Whether the user may then choose a password without giving the current one.
    pub sets_password: bool,
}

impl LoginMethod {
    #[rustfmt::skip]
    pub(super) fn rules(&self) -> MethodRules {
        use {FirstFactor::*, MailKind::*};

        let (first_factor, spends_proof, is_limited, proves_email, sets_password) = match self {
            //                                              spends limited email  password
            Self::Password | Self::LocalPassword => (Password, false, true,  false, false),
            // A passkey spends its challenge, but another one costs only a touch.
            Self::Passkey(_)                     => (Passkey,  false, true,  false, false),
            // A partner's portal logs its user in each time that its page is loaded.
            Self::Partner                        => (Password, false, false, false, false),
            Self::Social(_) | Self::Sso(_)       => (Provider, true,  false, false, false),
            Self::Mail(SignIn | SignUp)          => (Mail,     true,  false, true,  false),
            Self::Mail(Recovery | Invitation)    => (Mail,     true,  false, true,  true),
        };
        MethodRules { first_factor, spends_proof, is_limited, proves_email, sets_password }
    }

    /// The POSTs and callbacks that the method takes, without a second factor.
    pub(super) fn requests(&self) -> u32 {
        match self {
            Self::Password | Self::LocalPassword | Self::Partner => 1,
            Self::Passkey(_) | Self::Social(_) | Self::Sso(_) | Self::Mail(_) => 2,
        }
    }

    /// The method's name in the audit trail and in stored pending logins. A method that a second
    /// factor can follow also needs its name in [`Self::from_stored`].
    pub(super) fn name(&self) -> String {
        match self {
            Self::Password => "password".into(),
            Self::LocalPassword => "local password".into(),
            Self::Passkey(_) => "passkey".into(),
            Self::Partner => "partner".into(),
            Self::Social(provider) => format!("social {provider}"),
            Self::Sso(domain) => format!("sso {}", domain.name),
            Self::Mail(kind) => kind.audit_name().into(),
        }
    }

    /// The method with this [`Self::name`], as a pending login has stored it.
    pub(super) fn from_stored(name: &str, passkey: Option<String>) -> Option<Self> {
        let (word, rest) = name.split_once(' ').unwrap_or((name, ""));
        Some(match word {
            "password" => Self::Password,
            "local" => Self::LocalPassword,
            "passkey" => Self::Passkey(passkey),
            "partner" => Self::Partner,
            "social" => Self::Social(rest.into()),
            // The time is not stored, since only a login's first step records the provider.
            "sso" => Self::Sso(SsoDomain::new(rest, UNIX_EPOCH)),
            _ => Self::Mail(MailKind::from_audit_name(word)?),
        })
    }

    pub(super) fn passkey(&self) -> Option<&str> {
        let Self::Passkey(credential_id) = self else {
            return None;
        };
        credential_id.as_deref()
    }
}
