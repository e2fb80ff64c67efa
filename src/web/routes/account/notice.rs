//! The line with which a page of the account confirms a change.

use crate::web::routes::prelude::*;

/// A notice's name in the URL is also the key of its message.
#[derive(Clone, Copy, strum::Display, strum::EnumString)]
pub enum AccountNotice {
    #[strum(to_string = "password-changed")]
    PasswordChanged,
    #[strum(to_string = "passkeys-remain")]
    PasskeysRemain,
    #[strum(to_string = "passkey-added")]
    PasskeyAdded,
    #[strum(to_string = "passkey-renamed")]
    PasskeyRenamed,
    #[strum(to_string = "passkey-removed")]
    PasskeyRemoved,
    #[strum(to_string = "mfa-removed")]
    FactorRemoved,
    #[strum(to_string = "devices-signed-out")]
    SignedOut,
}

impl AccountNotice {
    /// The message of the notice that the page's URL names.
    pub fn message_for(page: &Page) -> Option<String> {
        let notice: Self = page.query().typed("done").parse().ok()?;
        Some(page.say(&notice.to_string()))
    }

    pub fn redirect(self, page: &Page) -> HttpResponse {
        see_other(&format!("{}?done={self}", page.path("/account")))
    }
}
