//! Who a caller is.

use serde::{Deserialize, Serialize};
use uuid::Uuid;

/// Stored inside encrypted sessions: a new field needs `#[serde(default)]`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Identity {
    pub kind: IdentityKind,
    pub user_id: Uuid,
    /// Empty when the user has no email address.
    pub email: String,
    /// The name for `Remote-User` where that is not the email address. Empty when the user has none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub username: Option<String>,
    pub role: String,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub groups: Vec<String>,
    pub tenant: Option<String>,
    /// For display only: users choose it themselves.
    pub name: Option<String>,
    /// The claims that the operator lists, as a JSON object.
    pub claims: Option<String>,
    pub second_factor: bool,
    /// The user has shown that the email address is theirs, by mail or through a provider.
    pub email_proven: bool,
    /// A company's SAML provider manages the account, with its email address and its login methods.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub sso: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum IdentityKind {
    SupabaseSession,
    LocalSession,
    ApiToken,
    /// A token that a user made, with that user's identity.
    PersonalToken {
        read_only: bool,
    },
    Jwt,
    /// The holder of a link, with the identity of its maker.
    Link,
    /// A partner's user.
    Partner,
}

/// What follows from the kind of an identity.
pub struct Abilities {
    /// The caller is one of the site's users, and has signed in here.
    pub in_person: bool,
    /// A caller who lacks a second factor could give one.
    pub can_step_up: bool,
    /// The access check denies every request that writes.
    pub only_reads: bool,
    /// The value of `X-Vestibule-Caller`.
    pub label: Option<&'static str>,
}

impl IdentityKind {
    #[rustfmt::skip]
    pub fn abilities(self) -> Abilities {
        let (in_person, can_step_up, only_reads, label) = match self {
            Self::SupabaseSession                    => (true,  true,  false, None),
            Self::LocalSession                       => (true,  false, false, None),
            Self::ApiToken                           => (false, false, false, None),
            Self::PersonalToken { read_only: false } => (false, false, false, Some("personal-token")),
            Self::PersonalToken { read_only: true }  => (false, false, true,  Some("read-only-token")),
            Self::Jwt                                => (false, true,  false, None),
            Self::Link                               => (false, false, true,  Some("link")),
            Self::Partner                            => (false, false, false, Some("partner")),
        };
        Abilities { in_person, can_step_up, only_reads, label }
    }

    pub fn is_personal_token(self) -> bool {
        matches!(self, Self::PersonalToken { .. })
    }
}

impl Identity {
    /// An identity with a role and no other attribute.
    pub fn plain(kind: IdentityKind, user_id: Uuid, email: String, role: String) -> Self {
        Self {
            kind,
            user_id,
            email,
            username: None,
            role,
            groups: Vec::new(),
            tenant: None,
            name: None,
            claims: None,
            second_factor: false,
            email_proven: false,
            sso: false,
        }
    }

    pub fn proven_email(&self) -> Option<&str> {
        self.email_proven.then_some(&self.email)
    }

    /// What our pages call the user.
    pub fn email_or_id(&self) -> String {
        if self.email.is_empty() {
            self.user_id.to_string()
        } else {
            self.email.clone()
        }
    }

    /// The name for apps that know a user by one, if it is not the email address. Whoever has none goes
    /// by their id: an app that is told no name falls back on its own cookie, whoever left that.
    pub fn username(&self) -> Option<String> {
        match &self.username {
            Some(name) if !name.is_empty() => Some(name.clone()),
            None if !self.email.is_empty() => None,
            _ => Some(self.user_id.to_string()),
        }
    }
}
