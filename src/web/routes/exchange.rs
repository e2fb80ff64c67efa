//! `/auth/exchange`, where a partner's JWT buys a session, and what else shows in the partner's frame.

use actix_web::{http::header::SET_COOKIE, web::Payload};

use super::{login::login_context, prelude::*};
use crate::auth::{
    jwt::Partner,
    login::{LoginContext, LoginStep, Logins},
};

/// An error page without links, since no other page of ours can be framed.
#[derive(Template)]
#[template(path = "framed.html")]
struct FramedPage<'a> {
    page: &'a Page,
    message: String,
}

pub async fn submit(
    page: Page,
    logins: State<Logins>,
    partner: State<Option<Partner>>,
    body: Payload,
) -> Reply {
    let outcome = exchange(&page, &logins, partner.as_ref(), body).await;
    Ok(outcome.unwrap_or_else(|problem| explain(&problem, &page)))
}

/// Replaces the login page in a frame, where the browser would refuse to show it.
pub async fn signed_out(page: Page) -> Reply {
    Ok(explain(&Problem::NotSignedInFrame, &page))
}

async fn exchange(page: &Page, logins: &Logins, partner: Option<&Partner>, body: Payload) -> Reply {
    let partner = partner.ok_or(Refusal::NotOffered)?;
    let fields = Submission::from_partner(page, body.into_inner(), &partner.settings).await?;
    let jwt = fields.within_limit()?.required_secret("jwt")?;
    let context = LoginContext {
        // This login replaces only the partner's sessions. The browser's normal session stays.
        sessions: page.client.partner_ids(),
        remember: false,
        ..login_context(page, &fields)
    };
    let step = logins.with_partner_jwt(partner, jwt, &context);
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
        see_other(fields.return_url(&page.site).as_str())
    };
    let on_app_host = page.client.is_on_app_host();
    let cookie = page.client.cookies.partner(&session.id, on_app_host)?;
    response.headers_mut().append(SET_COOKIE, cookie);
    Ok(response)
}

fn explain(problem: &Problem, page: &Page) -> HttpResponse {
    problem.explain_with(page, |status, message| {
        html(status, &FramedPage { page, message })
    })
}
