//! Why a login did not end in a session, or a change to an account was not made.

use std::time::Duration;

use crate::{
    limits::Denied,
    outage::Outage,
    supabase::{self, PasswordRule},
};

/// Supabase names no time with its 429, and gains a token every two seconds.
const SUPABASE_RETRY_AFTER: Duration = Duration::from_secs(10);

#[derive(Debug, Clone)]
pub enum Refusal {
    /// Unknown, wrong and banned, which must look alike.
    WrongCredentials,
    /// Supabase says this only to someone who knows the password.
    Unconfirmed,
    /// For a client that cannot be asked for it.
    SecondFactorNeeded,
    /// The user's only second factors are of other kinds than TOTP.
    UnsupportedFactor,
    HasFactor,
    WrongCode,
    UsedCode,
    /// Spent, expired or made up.
    DeadLink,
    /// The link belongs to the browser that asked for it.
    OtherBrowser,
    /// The session or the pending login is over, or too old for this.
    SignInAgain,
    /// The current one, when changing it.
    WrongPassword,
    WeakPassword(Vec<PasswordRule>),
    PasswordTooLong,
    SamePassword,
    NotAnAddress,
    /// Judged by the typed address alone, before any mail goes out.
    DomainNotAdmitted,
    /// The operator looks after these.
    LocalAccount,
    /// Turned off, here or at Supabase.
    NotOffered,
    /// An anonymous user, or one whose mail domain is not listed.
    NotAdmitted,
    TooMany {
        retry_after: Duration,
    },
    Outage(Outage),
}

impl Refusal {
    /// For the audit trail and the metrics.
    pub fn name(&self) -> &'static str {
        match self {
            Self::WrongCredentials => "wrong_credentials",
            Self::Unconfirmed => "unconfirmed",
            Self::SecondFactorNeeded => "second_factor_needed",
            Self::UnsupportedFactor => "unsupported_factor",
            Self::HasFactor => "has_factor",
            Self::WrongCode => "wrong_code",
            Self::UsedCode => "used_code",
            Self::DeadLink => "dead_link",
            Self::OtherBrowser => "other_browser",
            Self::SignInAgain => "sign_in_again",
            Self::WrongPassword => "wrong_password",
            Self::WeakPassword(_) => "weak_password",
            Self::PasswordTooLong => "password_too_long",
            Self::SamePassword => "same_password",
            Self::NotAnAddress => "not_an_address",
            Self::DomainNotAdmitted => "domain_not_admitted",
            Self::LocalAccount => "local_account",
            Self::NotOffered => "not_offered",
            Self::NotAdmitted => "not_admitted",
            Self::TooMany { .. } => "too_many",
            Self::Outage(_) => "unavailable",
        }
    }

    /// Whether someone looked at the visitor's proof and said no.
    pub(super) fn judges_the_visitor(&self) -> bool {
        !matches!(
            self,
            Self::TooMany { .. } | Self::NotOffered | Self::Outage(_)
        )
    }
}

impl From<Outage> for Refusal {
    fn from(outage: Outage) -> Self {
        Self::Outage(outage)
    }
}

impl From<crate::db::Error> for Refusal {
    fn from(error: crate::db::Error) -> Self {
        Self::Outage(error.into())
    }
}

impl From<Denied> for Refusal {
    fn from(denied: Denied) -> Self {
        match denied {
            Denied::TooMany { retry_after } => Self::TooMany { retry_after },
            Denied::Outage(outage) => Self::Outage(outage),
        }
    }
}

impl From<supabase::Error> for Refusal {
    fn from(error: supabase::Error) -> Self {
        if let supabase::Error::WeakPassword(rules) = error {
            return Self::WeakPassword(rules);
        }
        match error.code() {
            _ if error.is_rate_limit() => Self::TooMany {
                retry_after: SUPABASE_RETRY_AFTER,
            },
            Some("invalid_credentials" | "user_banned" | "validation_failed") => {
                Self::WrongCredentials
            }
            Some("email_not_confirmed") => Self::Unconfirmed,
            Some("mfa_verification_failed") => Self::WrongCode,
            Some("otp_expired" | "flow_state_not_found" | "flow_state_expired") => Self::DeadLink,
            Some("bad_code_verifier") => Self::OtherBrowser,
            Some("same_password") => Self::SamePassword,
            Some("current_password_invalid" | "current_password_required") => Self::WrongPassword,
            Some(
                "bad_jwt"
                | "session_not_found"
                | "user_not_found"
                | "insufficient_aal"
                | "reauthentication_needed"
                | "mfa_factor_not_found"
                | "mfa_verification_rejected",
            ) => Self::SignInAgain,
            Some("mfa_totp_enroll_not_enabled" | "user_sso_managed") => Self::NotOffered,
            // A hook of the project's said no.
            Some("unknown") => Self::NotAdmitted,
            _ => Self::Outage(error.into()),
        }
    }
}
