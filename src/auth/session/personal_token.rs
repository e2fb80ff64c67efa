//! A personal token is a session with a name, which a program holds in place of a browser.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::Contents;
use crate::{domain::identity::IdentityKind, infra::db::TokenColumns};

/// How many personal tokens one user may have.
pub const MOST_TOKENS: u16 = 50;
/// The longest name of a token, in characters.
pub const LONGEST_TOKEN_NAME: usize = 100;

/// What a user has chosen for a token. A stored format: the login cookie keeps it during the login.
#[derive(Serialize, Deserialize)]
pub struct NewToken {
    pub name: String,
    pub life: Duration,
    pub read_only: bool,
}

impl NewToken {
    /// The name as it is stored, if what was typed is one.
    pub fn name_from(typed: &str) -> Option<String> {
        let name = typed.trim();
        let fits = (1..=LONGEST_TOKEN_NAME).contains(&name.chars().count());
        (fits && !name.contains(char::is_control)).then(|| name.to_owned())
    }

    pub(super) fn kind(&self) -> IdentityKind {
        IdentityKind::PersonalToken {
            read_only: self.read_only,
        }
    }

    pub(super) fn columns(&self) -> TokenColumns<'_> {
        TokenColumns {
            name: &self.name,
            read_only: self.read_only,
            most: MOST_TOKENS,
        }
    }
}

impl Contents {
    /// A personal token lives no longer than today's settings allow, and not at all while they offer none.
    pub(super) fn with_token_limit(mut self, longest_life: Option<Duration>) -> Option<Self> {
        if self.identity.kind.is_personal_token() {
            self.expires_at = self.expires_at.min(self.proved_at? + longest_life?);
        }
        Some(self)
    }
}
