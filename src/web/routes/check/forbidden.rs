//! The page for a signed-in user who may not enter. It only links, so it cannot loop.

use actix_web::http::{
    StatusCode,
    header::{HeaderName, RETRY_AFTER},
};

use super::{over_quota, unavailable, way_back::WayBack};
use crate::{
    access::{DenialReason, Request},
    web::routes::prelude::*,
};

/// nginx carries it from the check's answer to its request for the page. It only chooses the words,
/// so a client that sends its own gains nothing.
pub const DENIAL: HeaderName = HeaderName::from_static("x-vestibule-denial");

#[derive(Template)]
#[template(path = "forbidden.html")]
struct ForbiddenPage<'a> {
    page: &'a Page,
    text: String,
    signed_in_as: Option<String>,
    login_url: String,
    way_back: Option<WayBack>,
}

/// The check's answer, on which nginx fetches the page.
pub fn deny(denial: DenialReason) -> HttpResponse {
    let mut response = HttpResponse::Forbidden();
    if let DenialReason::OverQuota { retry_after } = denial {
        response.insert_header((RETRY_AFTER, retry_after));
    }
    response
        .insert_header((DENIAL, denial.to_string()))
        .finish()
}

/// The check's answer for a session that waits for its refresh.
pub fn busy(request: &Request) -> HttpResponse {
    match unavailable::has_waiting_page(request) {
        true => HttpResponse::Forbidden()
            .insert_header((DENIAL, unavailable::BUSY))
            .finish(),
        false => unavailable::refuse(),
    }
}

fn from_header(value: &str) -> Option<DenialReason> {
    let Some(seconds) = value.strip_prefix("over-quota ") else {
        return value.parse().ok();
    };
    let retry_after = seconds.parse().ok()?;
    Some(DenialReason::OverQuota { retry_after })
}

pub async fn show(page: Page, visitor: Visitor) -> Reply {
    let (told, request) = (page.request.headers().get(DENIAL), page.client.forwarded());
    if told.is_some_and(|told| told == unavailable::BUSY) {
        return Ok(unavailable::explain(&page, &request, Outage::busy()));
    }
    let denial = told.and_then(|value| from_header(value.to_str().ok()?));
    let denial = denial.unwrap_or(DenialReason::NotAllowed);
    Ok(explain(&page, &visitor, &request, denial).await)
}

pub async fn explain(
    page: &Page,
    visitor: &Visitor,
    request: &Request<'_>,
    denial: DenialReason,
) -> HttpResponse {
    let text = page.say(match denial {
        DenialReason::NotAllowed => "forbidden-text",
        DenialReason::NotAMember => "forbidden-not-a-member",
        DenialReason::RoleTooLow => "forbidden-role-too-low",
        DenialReason::HostNotSetUp => return Problem::HostNotSetUp.explain(page),
        DenialReason::ForeignOrigin => return Problem::ForeignOrigin.explain(page),
        DenialReason::ReadOnly => "forbidden-read-only",
        DenialReason::OverQuota { retry_after } => {
            return over_quota::explain(page, request, retry_after);
        }
    });
    if page.wants_json() {
        return HttpResponse::Forbidden().json(json!({ "detail": text }));
    }
    let site = &page.site;
    let template = ForbiddenPage {
        page,
        text,
        signed_in_as: visitor.signed_in_as().await,
        login_url: request.return_url(site).after(&site.url("/login")),
        way_back: WayBack::of(page, request),
    };
    html(StatusCode::FORBIDDEN, &template)
}
