//! The line with which a page of the account confirms a change.

use crate::web::routes::prelude::*;

#[derive(Clone, Copy)]
pub enum AccountNotice {
    PasswordChanged,
    PasskeysRemain,
    PasskeyAdded,
    PasskeyRenamed,
    PasskeyRemoved,
    FactorRemoved,
    SignedOut,
}

impl AccountNotice {
    const ALL: [Self; 7] = [
        Self::PasskeysRemain,
        Self::PasskeyAdded,
        Self::PasskeyRenamed,
        Self::PasskeyRemoved,
        Self::PasswordChanged,
        Self::FactorRemoved,
        Self::SignedOut,
    ];

    /// The notice's name in the URL, which is also the key of its message.
    pub fn key(self) -> &'static str {
        match self {
            Self::PasswordChanged => "password-changed",
            Self::PasskeysRemain => "passkeys-remain",
            Self::PasskeyAdded => "passkey-added",
            Self::PasskeyRenamed => "passkey-renamed",
            Self::PasskeyRemoved => "passkey-removed",
            Self::FactorRemoved => "mfa-removed",
            Self::SignedOut => "devices-signed-out",
        }
    }

    pub fn of_query(query: &Fields) -> Option<Self> {
        Self::ALL
            .into_iter()
            .find(|notice| notice.key() == query.typed("done"))
    }

    pub fn redirect(self, page: &Page) -> HttpResponse {
        see_other(&format!("{}?done={}", page.path("/account"), self.key()))
    }
}
