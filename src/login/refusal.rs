//! Why a login did not end in a session.

use std::time::Duration;

use crate::{limits::Denied, outage::Outage, supabase};

/// Supabase names no time with its 429, and gains a token every two seconds.
const SUPABASE_RETRY_AFTER: Duration = Duration::from_secs(10);

#[derive(Debug, Clone)]
pub enum Refusal {
    /// Unknown, wrong and banned, which must look alike.
    WrongCredentials,
    /// Supabase says this only to someone who knows the password.
    Unconfirmed,
    SecondFactorNeeded,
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
            Self::NotAdmitted => "not_admitted",
            Self::TooMany { .. } => "too_many",
            Self::Outage(_) => "unavailable",
        }
    }

    /// Whether someone looked at the visitor's proof and said no.
    pub(super) fn judges_the_visitor(&self) -> bool {
        !matches!(self, Self::TooMany { .. } | Self::Outage(_))
    }
}

impl From<Outage> for Refusal {
    fn from(outage: Outage) -> Self {
        Self::Outage(outage)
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
        match error.code() {
            _ if error.is_rate_limit() => Self::TooMany {
                retry_after: SUPABASE_RETRY_AFTER,
            },
            Some("invalid_credentials" | "user_banned" | "validation_failed") => {
                Self::WrongCredentials
            }
            Some("email_not_confirmed") => Self::Unconfirmed,
            // A hook of the project's said no.
            Some("unknown") => Self::NotAdmitted,
            _ => Self::Outage(error.into()),
        }
    }
}
