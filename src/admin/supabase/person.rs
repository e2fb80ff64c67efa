//! A user as the admin API shows them.

use std::time::SystemTime;

use serde::{Deserialize, Deserializer, de::Error};
use serde_json::{Value, json};
use time::{OffsetDateTime, format_description::well_known::Rfc3339};
use uuid::Uuid;

use crate::domain::factor_kind::FactorKind;

/// The key in `user_metadata` of the signature that an invitation leaves until its role and groups are set.
pub(super) const INVITATION: &str = "vestibule_invitation";

#[derive(Deserialize)]
pub struct Person {
    pub id: Uuid,
    /// Empty if they have none.
    #[serde(default)]
    pub email: String,
    #[serde(default)]
    pub app_metadata: Value,
    #[serde(default)]
    user_metadata: Value,
    #[serde(default)]
    factors: Vec<AnyFactor>,
    #[serde(default, deserialize_with = "moment")]
    pub invited_at: Option<SystemTime>,
    #[serde(default, deserialize_with = "moment")]
    pub email_confirmed_at: Option<SystemTime>,
    #[serde(default, deserialize_with = "moment")]
    phone_confirmed_at: Option<SystemTime>,
    #[serde(default, deserialize_with = "moment")]
    pub last_sign_in_at: Option<SystemTime>,
    #[serde(default, deserialize_with = "moment")]
    banned_until: Option<SystemTime>,
}

/// A second factor, also of a kind that is newer than this release.
#[derive(Clone, Deserialize)]
pub struct AnyFactor {
    pub id: Uuid,
    /// Supabase's name for the factor's kind.
    pub factor_type: String,
    friendly_name: Option<String>,
    status: String,
}

impl AnyFactor {
    /// `None` for a kind that is not known here.
    pub fn kind(&self) -> Option<FactorKind> {
        serde_json::from_value(self.factor_type.as_str().into()).ok()
    }

    pub fn name(&self) -> &str {
        self.friendly_name.as_deref().unwrap_or_default()
    }
}

fn moment<'de, D: Deserializer<'de>>(json: D) -> Result<Option<SystemTime>, D::Error> {
    let parse = |text: String| OffsetDateTime::parse(&text, &Rfc3339).map(SystemTime::from);
    let moment = Option::deserialize(json)?.map(parse);
    moment.transpose().map_err(D::Error::custom)
}

impl Person {
    /// The user's metadata, arranged as in a token's claims.
    pub fn claims(&self) -> Value {
        json!({ "app_metadata": self.app_metadata, "user_metadata": self.user_metadata })
    }

    pub fn invitation_signature(&self) -> Option<&str> {
        self.user_metadata.get(INVITATION)?.as_str()
    }

    pub fn is_banned(&self, now: SystemTime) -> bool {
        self.banned_until.is_some_and(|until| now < until)
    }

    /// Whether the account's owner has yet to confirm it. Signing in proves no email address, since a
    /// project may allow that through a provider that has not checked it.
    pub fn is_unclaimed(&self) -> bool {
        let is_confirmed = self.email_confirmed_at.or(self.phone_confirmed_at);
        is_confirmed.is_none() && (!self.email.is_empty() || self.last_sign_in_at.is_none())
    }

    /// Whether a password is the only credential that anyone can have left on the account. Whoever has
    /// signed in may have added passkeys and factors, and the admin API cannot unlink a provider.
    pub fn has_only_a_password(&self) -> bool {
        let providers = self.app_metadata.get("providers").and_then(Value::as_array);
        self.last_sign_in_at.is_none() && providers.into_iter().flatten().all(|it| it == "email")
    }

    /// The factors whose enrolment was finished.
    pub fn factors(&self) -> impl Iterator<Item = &AnyFactor> {
        self.factors.iter().filter(|it| it.status == "verified")
    }
}
