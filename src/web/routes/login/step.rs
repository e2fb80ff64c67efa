//! The answer to a login's new state, whichever way it came in.

use crate::{
    login::LoginStep,
    web::{
        page::{Page, see_other},
        request::Fields,
        routes::{
            Reply,
            signed_in::{self, Next},
        },
    },
};

pub fn advance(page: &Page, fields: &Fields, step: LoginStep) -> Reply {
    // The row of an earlier pending login expires by itself.
    page.login_cookie().take_pending_login();
    match step {
        LoginStep::SignedIn {
            session,
            sets_password,
        } => {
            let next = if sets_password {
                Next::ChoosePassword
            } else {
                Next::ReturnUrl
            };
            signed_in::respond(page, fields, &session, next)
        }
        LoginStep::AwaitsSecondFactor(id) => {
            page.login_cookie().keep_pending_login(&id)?;
            let target = fields.return_url(&page.service.site);
            Ok(see_other(&target.after(&page.path("/mfa"))))
        }
    }
}
