//! `/auth/exchange`, where a partner's JWT buys a session, and what else shows in the partner's frame.

use actix_web::{HttpResponse, http::header::SET_COOKIE, web::Payload};
use askama::Template;
use serde_json::json;

use super::Reply;
use crate::{
    auth::login::{LoginContext, LoginStep},
    domain::refusal::Refusal,
    web::{
        page::{Page, html, see_other},
        problem::Problem,
        submission::Submission,
    },
};

/// It has no link, since no other page of ours can be framed.
#[derive(Template)]
#[template(path = "framed.html")]
struct FramedPage<'a> {
    page: &'a Page,
    message: String,
}

pub async fn submit(page: Page, body: Payload) -> Reply {
    let outcome = exchange(&page, body).await;
    Ok(outcome.unwrap_or_else(|problem| explain(&problem, &page)))
}

/// In place of the login page, which would leave the frame blank.
pub async fn signed_out(page: Page) -> Reply {
    Ok(explain(&Problem::NotSignedInFrame, &page))
}

async fn exchange(page: &Page, body: Payload) -> Reply {
    let service = &page.service;
    let partner = service.partner.as_ref().ok_or(Refusal::NotOffered)?;
    let fields = Submission::from_partner(page, body.into_inner(), &partner.settings).await?;
    let jwt = fields.within_limit()?.required_secret("jwt")?;
    let context = LoginContext {
        // Not the browser's normal session, which stays.
        sessions: service.cookies.partner_ids(&page.sent_cookies()),
        remember: false,
        ..page.login_context(&fields)
    };
    let step = service.logins.with_partner_jwt(partner, jwt, &context);
    let LoginStep::SignedIn { session, .. } = step.await? else {
        return Err(Refusal::SecondFactorNeeded.into());
    };
    let identity = &session.identity;
    tracing::info!(user = %identity.user_id, client = %context.actor.address, "signed in");
    let mut response = if page.wants_json() {
        HttpResponse::Ok().json(json!({
            "message": page.say("login-done"),
            "user_id": identity.user_id,
            "role": identity.role,
        }))
    } else {
        see_other(fields.return_url(&service.site).as_str())
    };
    let cookie = service
        .cookies
        .partner(&session.id, page.app_origin().is_some())?;
    response.headers_mut().append(SET_COOKIE, cookie);
    Ok(response)
}

fn explain(problem: &Problem, page: &Page) -> HttpResponse {
    problem.explain_with(page, |status, message| {
        html(status, &FramedPage { page, message })
    })
}
