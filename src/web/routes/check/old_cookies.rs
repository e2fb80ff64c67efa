//! The answer to a request that may carry the app's cookies of the browser's earlier user. It removes
//! them, and has the browser send the request again.

use actix_web::{
    HttpResponse,
    guard::GuardContext,
    http::{
        StatusCode,
        header::{CACHE_CONTROL, CONTENT_TYPE, HeaderValue, LOCATION, SET_COOKIE},
    },
};
use askama::Template;

use super::forbidden::DENIAL;
use crate::{
    access::{Request, app_cookies},
    auth::cookies::last_user,
    domain::token::COOKIE_PREFIX,
    infra::config::Site,
    web::pages::Page,
};

/// How the check's refusal begins. The generation follows.
const REFUSAL: &str = "old-cookies ";
/// The cookie that keeps a browser from being asked twice to reload.
const RELOADED: &str = "vestibule-reloaded";

/// The page that reloads itself. Without the URL, a browser whose address has a fragment would only scroll there.
#[derive(Template)]
#[template(
    source = r#"<!doctype html><meta http-equiv="refresh" content="0;url={{ url }}"><title>…</title>"#,
    ext = "html"
)]
struct Reload<'a> {
    url: &'a str,
}

/// The check's answer. nginx takes no redirect from a check, but fetches a page for a 403.
pub fn refuse(generation: &str) -> HttpResponse {
    HttpResponse::Forbidden()
        .insert_header((DENIAL, denial(generation)))
        .finish()
}

pub fn denial(generation: &str) -> String {
    format!("{REFUSAL}{generation}")
}

fn named_generation(denial: Option<&HeaderValue>) -> Option<&str> {
    last_user::as_generation(denial?.as_bytes().strip_prefix(REFUSAL.as_bytes())?)
}

pub fn is_asked(request: &GuardContext) -> bool {
    named_generation(request.head().headers.get(DENIAL)).is_some()
}

/// Answers nginx's request for the page of that 403.
pub async fn show(page: Page) -> HttpResponse {
    let generation = named_generation(page.request.headers().get(DENIAL));
    let request = page.client.forwarded();
    remove(&request, generation.unwrap_or_default(), &page.site)
}

pub fn remove(request: &Request, generation: &str, site: &Site) -> HttpResponse {
    let Some(cookies) = app_cookies(request, generation, site) else {
        return HttpResponse::NotFound().finish();
    };
    let has_reloaded = cookies.sent.values_of(RELOADED).next().is_some();
    let reloaded = |life| {
        format!("{RELOADED}={COOKIE_PREFIX}; Max-Age={life}; Path=/; HttpOnly; SameSite=Lax")
    };
    // Traefik would resolve a path against our own address. The dot keeps `//a` from naming a host.
    let origin = request.origin(site);
    let start = origin.map_or_else(|| "/.".into(), |url| url.origin().ascii_serialization());
    let url = [start.as_bytes(), cookies.uri].concat();
    let mut response = HttpResponse::TemporaryRedirect();
    response.insert_header((CACHE_CONTROL, "no-store"));
    // A visit from another site hides the cookies that are `SameSite=Strict`, also after a redirect.
    // A reload shows them. Caddy and Traefik would take a 200 for a yes.
    if request.headers.is_cross_site() && !has_reloaded {
        let url = &String::from_utf8_lossy(&url);
        return response
            .status(StatusCode::CONFLICT)
            .insert_header((CONTENT_TYPE, "text/html; charset=utf-8"))
            .insert_header((SET_COOKIE, reloaded(10)))
            .body(Reload { url }.to_string());
    }
    if has_reloaded {
        response.append_header((SET_COOKIE, reloaded(0)));
    }
    for removal in cookies.removals(request.host().unwrap_or_default()) {
        response.append_header((SET_COOKIE, removal));
    }
    response.insert_header((LOCATION, url)).finish()
}
