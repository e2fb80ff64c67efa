//! `/auth/exchange`, where a partner's JWT buys a session, and what else shows in the partner's frame.

use actix_web::{
    http::header::{LOCATION, SET_COOKIE},
    web::Payload,
};
use secrecy::{ExposeSecret, SecretString};

use super::{login::login_context, prelude::*};
use crate::{
    auth::{
        jwt::Partner,
        login::{LoginContext, LoginStep, Logins},
        return_url::ReturnUrl,
    },
    web::middleware::framing::shows_in_a_frame,
};

/// An error page without links, since no other page of ours can be framed.
#[derive(Template)]
#[template(path = "framed.html")]
struct FramedPage<'a> {
    page: &'a Page,
    message: String,
    own_tab: Option<OwnTab<'a>>,
}

/// The partner's form once more, to be sent outside the frame.
struct OwnTab<'a> {
    jwt: &'a str,
    target: ReturnUrl,
}

pub async fn submit(
    page: Page,
    logins: State<Logins>,
    partner: State<Option<Partner>>,
    body: Payload,
) -> Reply {
    let outcome = exchange(&page, &logins, partner.as_ref(), body).await;
    Ok(outcome.unwrap_or_else(|problem| explain(&problem, &page, None)))
}

/// Replaces the login page in a frame, where the browser would refuse to show it.
pub async fn signed_out(page: Page) -> Reply {
    Ok(explain(&Problem::NotSignedInFrame, &page, None))
}

async fn exchange(page: &Page, logins: &Logins, partner: Option<&Partner>, body: Payload) -> Reply {
    let partner = partner.ok_or(Refusal::NotOffered)?;
    let fields = Submission::from_partner(page, body.into_inner(), &partner.settings).await?;
    let jwt = fields.within_limit()?.required_secret("jwt")?;
    if shows_in_a_frame(page.request.head()) && !page.client.keeps_partitioned_cookies() {
        return test_cookie(page, jwt, &fields);
    }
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

/// Some browsers keep no cookie in a frame. To learn that before the JWT is spent, the form is sent
/// here once more with a cookie. If that is missing, the JWT is still good for a tab of its own.
fn test_cookie(page: &Page, jwt: &SecretString, fields: &Fields) -> Reply {
    let client = &page.client;
    if page.query().typed("check") != "cookie" {
        return Ok(HttpResponse::TemporaryRedirect()
            .insert_header((LOCATION, page.path("/exchange?check=cookie")))
            .insert_header((
                SET_COOKIE,
                client.cookies.partner_test(client.is_on_app_host())?,
            ))
            .finish());
    }
    let own_tab = OwnTab {
        jwt: jwt.expose_secret(),
        target: fields.return_url(&page.site),
    };
    Ok(explain(&Problem::FrameCookieDropped, page, Some(own_tab)))
}

fn explain(problem: &Problem, page: &Page, own_tab: Option<OwnTab>) -> HttpResponse {
    problem.explain_with(page, |status, message| {
        html(
            status,
            &FramedPage {
                page,
                message,
                own_tab,
            },
        )
    })
}
