//! Giving the browser its session cookie, after a login, a step-up or a new password.

use super::prelude::*;
use crate::auth::session::IssuedSession;

/// Where a browser goes once it has the cookie.
#[derive(PartialEq)]
pub enum Next {
    ReturnUrl,
    ChoosePassword,
}

pub fn respond(page: &Page, fields: &Fields, session: &IssuedSession, next: Next) -> Reply {
    let IssuedSession { id, identity, .. } = session;
    tracing::info!(user = %identity.user_id, client = %page.client.actor().address, "signed in");
    let (target, state) = (fields.return_url(&page.site), page.login_cookie());
    let response = if page.wants_json() {
        HttpResponse::Ok().json(json!({
            "message": page.say("login-done"),
            "user_id": identity.user_id,
            "email": identity.email,
            "role": identity.role,
        }))
    } else if next == Next::ChoosePassword {
        let deadline = clock::now() + page.flows.fresh_login;
        state.allow_new_password(id, deadline)?;
        see_other(&target.after(&page.path("/password")))
    } else if !fields.typed("csrf").is_empty() && state.form_token().is_none() {
        // Our form came back without its cookie, so check that the browser keeps this one.
        see_other(&(target.after(&page.path("/login")) + "&check=cookie"))
    } else {
        see_other(&target.via_hand_over(&page.site))
    };
    state.note_sign_in(clock::now())?;
    with_cookie(response, session, page)
}

pub fn with_cookie(response: HttpResponse, session: &IssuedSession, page: &Page) -> Reply {
    let (client, user) = (&page.client, session.identity.user_id);
    let (cookies, sent) = (&client.cookies, client.sent_cookies());
    let last_user = cookies.last_user_after_login(user, &sent, client.is_on_app_host());
    let session = cookies.session(&session.id, session.remembered_for);
    with_cookies(response, &[session, last_user])
}
