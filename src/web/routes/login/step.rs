//! The answer to a login's new state, whichever way it came in.

use crate::{
    auth::{login::LoginStep, session::IssuedSession},
    domain::refusal::Refusal,
    infra::clock,
    web::{
        page::{Page, see_other},
        request::Fields,
        routes::{Reply, signed_in, signed_in::Next},
    },
};

pub fn advance(page: &Page, fields: &Fields, step: LoginStep) -> Reply {
    // The row of an earlier pending login expires by itself.
    page.login_cookie().take_pending_login();
    match step {
        LoginStep::SignedIn { session, .. } if session.identity.kind.is_personal_token() => {
            lead_to_token(page, &session)
        }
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

/// The token goes to its page in the login cookie, so that a reload there neither loses it nor logs in again.
fn lead_to_token(page: &Page, token: &IssuedSession) -> Reply {
    tracing::info!(user = %token.identity.user_id, client = %page.actor().address, "made a personal token");
    let (service, cookie) = (&page.service, page.login_cookie());
    let request = cookie.token_request().ok_or(Refusal::SignInAgain)?;
    let request = request.granted(&token.id, &service.keyring, clock::now());
    cookie.keep_token_request(&request)?;
    Ok(see_other(&request.path(&service.site)))
}
