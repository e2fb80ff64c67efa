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
use crate::web::{
    app_cookies::AppCookies,
    cookies,
    cookies::OURS,
    last_user,
    page::Page,
    request::{FETCH_SITE, Original, Proxy},
};

/// How the check's refusal begins. The generation follows.
const REFUSAL: &str = "old-cookies ";
/// The cookie that keeps a browser from being asked twice to reload.
const RELOADED: &str = "vestibule-reloaded";

/// It names the URL. Without one, a browser whose address has a fragment would only scroll there.
#[derive(Template)]
#[template(
    source = r#"<!doctype html><meta http-equiv="refresh" content="0;url={{ url }}"><title>…</title>"#,
    ext = "html"
)]
struct Reload<'a> {
    url: &'a str,
}

/// The generation for which cookies must be removed before this request may pass.
pub fn due<'a>(original: &Original<'a>, is_signed_in: bool) -> Option<&'a str> {
    let (headers, site) = (original.request.headers(), &original.service.site);
    let generation = last_user::generation(headers, site, is_signed_in)?;
    let cookies = of(original, generation)?;
    let opens_a_page = || original.only_fetches() && original.is_navigation();
    let is_due = cookies.may_be_old()
        || (opens_a_page()
            && (cookies.has_no_mark()
                || (cookies.first_directory_is_unmarked() && !is_cross_site(original))));
    // Earlier nginx files have no room for the answer.
    let can_answer =
        || matches!(original.proxy, Proxy::ForwardAuth) || original.nginx_files() >= Some(4);
    (is_due && can_answer()).then_some(generation)
}

fn of<'a>(original: &'a Original, generation: &'a str) -> Option<AppCookies<'a>> {
    Some(AppCookies {
        headers: original.request.headers(),
        uri: original.uri()?,
        generation,
        site: &original.service.site,
    })
}

fn is_cross_site(original: &Original) -> bool {
    let site = original.request.headers().get(FETCH_SITE);
    site.is_some_and(|site| site == "cross-site")
}

/// The check's answer. nginx takes no redirect from a check, but fetches a page for a 403.
pub fn refuse(generation: &str) -> HttpResponse {
    HttpResponse::Forbidden()
        .insert_header((DENIAL, format!("{REFUSAL}{generation}")))
        .finish()
}

fn named_generation(denial: Option<&HeaderValue>) -> Option<&str> {
    last_user::as_generation(denial?.as_bytes().strip_prefix(REFUSAL.as_bytes())?)
}

pub fn is_asked(request: &GuardContext) -> bool {
    named_generation(request.head().headers.get(DENIAL)).is_some()
}

/// In place of the page for that 403.
pub async fn show(page: Page) -> HttpResponse {
    let generation = named_generation(page.request.headers().get(DENIAL));
    remove(&page.original(), generation.unwrap_or_default())
}

pub fn remove(original: &Original, generation: &str) -> HttpResponse {
    let Some(cookies) = of(original, generation) else {
        return HttpResponse::NotFound().finish();
    };
    let has_reloaded = cookies::scan(cookies.headers)
        .any(|cookie| cookies::value_if_named(cookie, RELOADED).is_some());
    let reloaded =
        |life| format!("{RELOADED}={OURS}; Max-Age={life}; Path=/; HttpOnly; SameSite=Lax");
    // Traefik would resolve a path against our own address. The dot keeps `//a` from naming a host.
    let origin = original.origin();
    let start = origin.map_or_else(|| "/.".into(), |url| url.origin().ascii_serialization());
    let url = [start.as_bytes(), cookies.uri].concat();
    let mut response = HttpResponse::TemporaryRedirect();
    response.insert_header((CACHE_CONTROL, "no-store"));
    // A visit from another site hides the cookies that are `SameSite=Strict`, also after a redirect.
    // A reload shows them. Caddy and Traefik would take a 200 for a yes.
    if is_cross_site(original) && !has_reloaded {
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
    for removal in cookies.removals(original.host().unwrap_or_default()) {
        response.append_header((SET_COOKIE, removal));
    }
    response.insert_header((LOCATION, url)).finish()
}
