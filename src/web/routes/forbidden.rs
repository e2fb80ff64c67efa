//! The page for a signed-in user who may not enter. It only links, so it cannot loop.

use actix_web::{
    HttpResponse,
    http::{
        StatusCode,
        header::{HeaderName, RETRY_AFTER},
    },
};
use askama::Template;
use serde_json::json;

use super::{Reply, over_quota};
use crate::{
    access::Denial,
    web::{
        page::{Page, html},
        problem::Problem,
        request::Original,
    },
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
}

/// The check's answer, on which nginx fetches the page.
pub fn deny(denial: Denial) -> HttpResponse {
    let mut response = HttpResponse::Forbidden();
    if let Denial::OverQuota { retry_after } = denial {
        response.insert_header((RETRY_AFTER, retry_after));
    }
    response.insert_header((DENIAL, to_header(denial))).finish()
}

fn to_header(denial: Denial) -> String {
    match denial {
        Denial::NotAllowed => "not-allowed".into(),
        Denial::NotAMember => "not-a-member".into(),
        Denial::RoleTooLow => "role-too-low".into(),
        Denial::HostNotSetUp => "host-not-set-up".into(),
        Denial::ForeignOrigin => "foreign-origin".into(),
        Denial::ReadOnly => "read-only".into(),
        Denial::OverQuota { retry_after } => format!("over-quota {retry_after}"),
    }
}

fn from_header(value: &str) -> Option<Denial> {
    match value {
        "not-a-member" => Some(Denial::NotAMember),
        "role-too-low" => Some(Denial::RoleTooLow),
        "host-not-set-up" => Some(Denial::HostNotSetUp),
        "foreign-origin" => Some(Denial::ForeignOrigin),
        "read-only" => Some(Denial::ReadOnly),
        _ => {
            let retry_after = value.strip_prefix("over-quota ")?.parse().ok()?;
            Some(Denial::OverQuota { retry_after })
        }
    }
}

pub async fn show(page: Page) -> Reply {
    let told = page.request.headers().get(DENIAL);
    let denial = told.and_then(|value| from_header(value.to_str().ok()?));
    Ok(explain(
        &page,
        &page.original(),
        denial.unwrap_or(Denial::NotAllowed),
    )
    .await)
}

pub async fn explain(page: &Page, original: &Original<'_>, denial: Denial) -> HttpResponse {
    let text = page.say(match denial {
        Denial::NotAllowed => "forbidden-text",
        Denial::NotAMember => "forbidden-not-a-member",
        Denial::RoleTooLow => "forbidden-role-too-low",
        Denial::HostNotSetUp => return Problem::HostNotSetUp.explain(page),
        Denial::ForeignOrigin => return Problem::ForeignOrigin.explain(page),
        Denial::ReadOnly => "forbidden-read-only",
        Denial::OverQuota { retry_after } => return over_quota::explain(page, retry_after),
    });
    if page.wants_json() {
        return HttpResponse::Forbidden().json(json!({ "detail": text }));
    }
    let template = ForbiddenPage {
        page,
        text,
        signed_in_as: page.signed_in_as().await,
        login_url: original.detour("/login"),
    };
    html(StatusCode::FORBIDDEN, &template)
}
