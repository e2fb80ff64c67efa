//! The answer to a login's new state, whichever way it came in.

use std::time::SystemTime;

use actix_web::HttpResponse;
use serde_json::json;

use super::Reply;
use crate::{
    login::{SignedIn, Step},
    outage::Outage,
    web::{
        cookies,
        page::{Page, see_other},
        request::Fields,
        return_url::ReturnUrl,
    },
};

pub fn advance(page: &Page, fields: &Fields, step: Step) -> Reply {
    // The row of an earlier pending login runs out by itself.
    page.login_cookie().take_ticket();
    match step {
        Step::SignedIn(signed_in) => welcome(page, fields, &signed_in),
        Step::AwaitsSecondFactor(ticket) => {
            page.login_cookie().keep_ticket(&ticket)?;
            Ok(see_other(
                &fields
                    .return_url(&page.service.site)
                    .after(&page.path("/mfa")),
            ))
        }
    }
}

pub fn welcome(page: &Page, fields: &Fields, signed_in: &SignedIn) -> Reply {
    let SignedIn { id, identity, .. } = signed_in;
    tracing::info!(user = %identity.user_id, client = %page.actor().address, "signed in");
    let (target, state) = (fields.return_url(&page.service.site), page.login_cookie());
    let mut response = if page.wants_json() {
        HttpResponse::Ok().json(json!({
            "message": page.say("login-done"),
            "user_id": identity.user_id,
            "email": identity.email,
            "role": identity.role,
        }))
    } else if signed_in.sets_password {
        state.allow_new_password(id, SystemTime::now())?;
        see_other(&target.after(&page.path("/password")))
    } else if !fields.typed("csrf").is_empty() && state.form_token().is_none() {
        // Our form came back without its cookie, so see whether this one fares better.
        see_other(&format!(
            "{}&check=cookie",
            target.after(&page.path("/login"))
        ))
    } else {
        see_other(target.as_str())
    };
    state.note_sign_in(SystemTime::now())?;
    let cookie = cookies::session(id, signed_in.remembered_for, &page.service);
    response.add_cookie(&cookie).map_err(Outage::internal)?;
    Ok(response)
}

/// For a page of signed-in users: sends a stranger to log in and then back to it.
pub fn log_in_first(page: &Page) -> Reply {
    let here = page
        .request
        .uri()
        .path_and_query()
        .map(|here| here.as_str().as_bytes());
    Ok(see_other(
        &ReturnUrl::or_home(here, &page.service.site).after(&page.path("/login")),
    ))
}
