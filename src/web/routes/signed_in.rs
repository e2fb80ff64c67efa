//! Giving the browser its session cookie, after a login, a step-up or a new password.

use actix_web::HttpResponse;
use serde_json::json;

use super::Reply;
use crate::{
    auth::session::IssuedSession,
    domain::outage::Outage,
    infra::clock,
    web::{
        page::{Page, see_other},
        request::Fields,
    },
};

/// Where a browser goes once it has the cookie.
#[derive(PartialEq)]
pub enum Next {
    ReturnUrl,
    ChoosePassword,
}

pub fn respond(page: &Page, fields: &Fields, session: &IssuedSession, next: Next) -> Reply {
    let IssuedSession { id, identity, .. } = session;
    tracing::info!(user = %identity.user_id, client = %page.actor().address, "signed in");
    let (target, state) = (fields.return_url(&page.service.site), page.login_cookie());
    let response = if page.wants_json() {
        HttpResponse::Ok().json(json!({
            "message": page.say("login-done"),
            "user_id": identity.user_id,
            "email": identity.email,
            "role": identity.role,
        }))
    } else if next == Next::ChoosePassword {
        let deadline = clock::now() + page.service.accounts.fresh_for();
        state.allow_new_password(id, deadline)?;
        see_other(&target.after(&page.path("/password")))
    } else if !fields.typed("csrf").is_empty() && state.form_token().is_none() {
        // Our form came back without its cookie, so check that the browser keeps this one.
        see_other(&format!(
            "{}&check=cookie",
            target.after(&page.path("/login"))
        ))
    } else {
        see_other(&target.via_hand_over(&page.service.site))
    };
    state.note_sign_in(clock::now())?;
    with_cookie(response, session, page)
}

pub fn with_cookie(mut response: HttpResponse, session: &IssuedSession, page: &Page) -> Reply {
    let cookies = &page.service.cookies;
    let cookie = cookies.session(&session.id, session.remembered_for);
    let user = cookies.last_user_after_login(
        session.identity.user_id,
        &page.sent_cookies(),
        page.app_origin().is_some(),
    );
    for cookie in [cookie, user] {
        response.add_cookie(&cookie).map_err(Outage::internal)?;
    }
    Ok(response)
}
