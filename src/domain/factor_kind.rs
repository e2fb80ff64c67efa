//! The kinds of second factor.

use serde::{Deserialize, Serialize};

/// Supabase's name for a kind is also ours, in pending logins and the audit trail.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, strum::IntoStaticStr)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase")]
pub enum FactorKind {
    /// An authenticator app.
    Totp,
    /// A security key.
    WebAuthn,
    /// Codes by text message.
    Phone,
}

impl FactorKind {
    const ALL: [Self; 3] = [Self::Totp, Self::WebAuthn, Self::Phone];

    pub fn name(self) -> &'static str {
        self.into()
    }

    /// What the setting and the forms call this kind.
    pub fn word(self) -> &'static str {
        match self {
            Self::Totp => "app",
            Self::WebAuthn => "key",
            Self::Phone => "sms",
        }
    }

    pub fn of_word(word: &str) -> Option<Self> {
        let mut all = Self::ALL.into_iter();
        all.find(|kind| kind.word().eq_ignore_ascii_case(word))
    }
}

/// A set of kinds.
#[derive(Debug, Clone, Copy)]
pub struct FactorKinds([Option<FactorKind>; 3]);

impl FactorKinds {
    pub fn of(kinds: &[FactorKind]) -> Self {
        Self(FactorKind::ALL.map(|kind| kinds.contains(&kind).then_some(kind)))
    }

    pub fn contains(self, kind: FactorKind) -> bool {
        self.0.contains(&Some(kind))
    }

    pub fn iter(self) -> impl Iterator<Item = FactorKind> {
        self.0.into_iter().flatten()
    }
}
