//! What all login methods share: a login's context, and the response to its next step.

use crate::{
    auth::{
        login::{LoginContext, LoginStep},
        session::IssuedSession,
    },
    web::{
        login_cookie::{PENDING_LOGIN, SIGN_UP, TOKEN_REQUEST},
        routes::{prelude::*, signed_in, signed_in::Next},
    },
};

/// What every login method needs to know of the request.
pub fn login_context(page: &Page, fields: &Fields) -> LoginContext {
    let request = form::token_request(page, &fields.return_url(&page.site));
    LoginContext {
        token: request.map(|request| request.token),
        actor: page.client.actor(),
        sessions: page.client.session_ids(),
        remember: fields.is_ticked("remember"),
        reads_pages: !page.wants_json(),
        sign_up: page.login_cookie().get(SIGN_UP),
        captcha: fields.captcha_token(),
    }
}

pub fn advance(page: &Page, fields: &Fields, step: LoginStep) -> Reply {
    // The row of an earlier pending login expires by itself.
    page.login_cookie().take(PENDING_LOGIN);
    match step {
        LoginStep::SignedIn { session, .. } if session.identity.kind.is_personal_token() => {
            lead_to_token(page, &session)
        }
        LoginStep::SignedIn {
            session,
            sets_password,
        } => {
            let next = match sets_password {
                true => Next::ChoosePassword,
                false => Next::ReturnUrl,
            };
            signed_in::respond(page, fields, &session, next)
        }
        LoginStep::AwaitsSecondFactor(id) => {
            page.login_cookie().set(PENDING_LOGIN, &id)?;
            let target = fields.return_url(&page.site);
            Ok(see_other(&target.after(&page.path("/mfa"))))
        }
    }
}

/// The token goes to its page in the login cookie, so that a reload there neither loses it nor logs in again.
fn lead_to_token(page: &Page, token: &IssuedSession) -> Reply {
    tracing::info!(user = %token.identity.user_id, client = %page.client.actor().address, "made a personal token");
    let cookie = page.login_cookie();
    let request = cookie.get(TOKEN_REQUEST).ok_or(Refusal::SignInAgain)?;
    let request = request.granted(&token.id, &page.keyring, clock::now());
    cookie.set(TOKEN_REQUEST, &request)?;
    cookie.note_sign_in(clock::now())?;
    Ok(see_other(&request.path(&page.site)))
}
