//! A user's second factors, as Supabase lists them.

use serde::{Deserialize, Serialize};
use time::{OffsetDateTime, serde::rfc3339};
use uuid::Uuid;

use crate::domain::factor_kind::FactorKind;

const VERIFIED: &str = "verified";

/// Stored inside pending logins.
#[derive(Clone, Serialize, Deserialize)]
pub struct Factor {
    pub id: Uuid,
    friendly_name: Option<String>,
    #[serde(rename = "factor_type")]
    pub kind: FactorKind,
    status: String,
    #[serde(default)]
    phone: Option<String>,
    #[serde(default, with = "rfc3339::option", skip_serializing)]
    pub(super) created_at: Option<OffsetDateTime>,
    /// A time in RFC 3339, so later times sort later.
    #[serde(default)]
    pub last_challenged_at: Option<String>,
}

impl Factor {
    /// Whether its enrolment was finished.
    pub fn is_verified(&self) -> bool {
        self.status == VERIFIED
    }

    pub fn name(&self) -> &str {
        self.friendly_name.as_deref().unwrap_or_default()
    }

    /// The digits of a phone's number, and nothing for other kinds.
    pub fn number(&self) -> &str {
        self.phone.as_deref().unwrap_or_default()
    }
}

#[derive(Deserialize)]
#[serde(untagged)]
pub(super) enum Listed {
    Known(Factor),
    /// A kind that is newer than this release still keeps a password from being enough.
    Unknown {
        status: String,
    },
}

impl Listed {
    pub fn is_verified(&self) -> bool {
        match self {
            Self::Known(factor) => factor.is_verified(),
            Self::Unknown { status } => status == VERIFIED,
        }
    }

    pub fn known(&self) -> Option<&Factor> {
        match self {
            Self::Known(factor) => Some(factor),
            Self::Unknown { .. } => None,
        }
    }
}
