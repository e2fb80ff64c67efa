//! The page for a signed-in user who may not enter. It only links, so it cannot loop.

use actix_web::{HttpResponse, http::StatusCode};
use askama::Template;
use serde_json::json;

use super::Reply;
use crate::web::{
    page::{Page, html},
    request::{Original, Proxy},
};

#[derive(Template)]
#[template(path = "forbidden.html")]
struct ForbiddenPage<'a> {
    page: &'a Page,
    signed_in_as: Option<String>,
    login_url: String,
}

pub async fn show(page: Page) -> Reply {
    Ok(explain(
        &page,
        &Original {
            request: &page.request,
            service: &page.service,
            proxy: Proxy::Nginx,
        },
    )
    .await)
}

pub async fn explain(page: &Page, original: &Original<'_>) -> HttpResponse {
    if page.wants_json() {
        return HttpResponse::Forbidden().json(json!({ "detail": page.say("forbidden-text") }));
    }
    let template = ForbiddenPage {
        page,
        signed_in_as: page.signed_in_as().await,
        login_url: original.detour("/login"),
    };
    html(StatusCode::FORBIDDEN, &template)
}
