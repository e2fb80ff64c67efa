//! The line with which a page of the account confirms a change.

use crate::web::routes::prelude::*;

/// A notice's name in the URL is also the key of its message.
#[derive(Clone, Copy, strum::Display, strum::EnumString)]
pub enum AccountNotice {
    #[strum(to_string = "password-changed")]
    PasswordChanged,
    #[strum(to_string = "password-saved")]
    PasswordSaved,
    #[strum(to_string = "password-removed")]
    PasswordRemoved,
    #[strum(to_string = "passkeys-remain")]
    PasskeysRemain,
    #[strum(to_string = "passkey-added")]
    PasskeyAdded,
    #[strum(to_string = "passkey-renamed")]
    PasskeyRenamed,
    #[strum(to_string = "passkey-removed")]
    PasskeyRemoved,
    #[strum(to_string = "mfa-added")]
    FactorAdded,
    #[strum(to_string = "mfa-removed")]
    FactorRemoved,
    #[strum(to_string = "devices-signed-out")]
    SignedOut,
    #[strum(to_string = "tokens-revoked")]
    TokenRevoked,
}

#[derive(Template)]
#[template(path = "done.html")]
struct DonePage<'a> {
    page: &'a Page,
    message: String,
    onward: String,
}

impl AccountNotice {
    /// The notice that the page's URL names.
    pub fn of(page: &Page) -> Option<Self> {
        page.query().typed("done").parse().ok()
    }

    pub fn message_for(page: &Page) -> Option<String> {
        Some(page.say(&Self::of(page)?.to_string()))
    }

    /// Redirects to the account page.
    pub fn redirect(self, page: &Page) -> HttpResponse {
        see_other(&format!("{}?done={self}", page.path("/account")))
    }

    /// Redirects to our page `path`, which keeps the form's return URL.
    pub fn redirect_to(self, path: &str, page: &Page, fields: &Fields) -> HttpResponse {
        let url = fields.return_url(&page.site).after(&page.path(path));
        see_other(&format!("{url}&done={self}"))
    }

    /// Shows the notice on a page of its own, which needs no session.
    pub fn show(self, page: &Page, onward: String) -> Reply {
        let message = page.say(&self.to_string());
        form::show(&DonePage {
            page,
            message,
            onward,
        })
    }
}
