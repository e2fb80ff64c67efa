//! Whether a request may carry the app's cookies of the browser's previous user.

use super::{backend::Caller, request::Request, term::Wiring};
use crate::{
    auth::cookies::{AppCookies, last_user},
    infra::config::Site,
};

/// The generation for which cookies must be removed before this request may pass.
pub fn due<'a>(request: &Request<'a>, site: &Site, caller: Option<&Caller>) -> Option<&'a str> {
    let headers = &request.headers;
    let generation = last_user::generation(&headers.cookies, site, caller.is_some())?;
    let cookies = app_cookies(request, generation, site)?;
    let needs_a_mark = || {
        cookies.has_no_mark() || (cookies.first_directory_is_unmarked() && !headers.is_cross_site())
    };
    let is_due = cookies.may_be_old() || (opens_a_page(request) && needs_a_mark());
    // Nothing else would pass the redirect on to the browser.
    (is_due && request.location.wiring == Wiring::Complete).then_some(generation)
}

/// Whether [`due`] could say otherwise for a signed-in request that differs only in its path.
pub fn depends_on_path(request: &Request, site: &Site) -> bool {
    let generation = last_user::generation(&request.headers.cookies, site, true);
    generation.is_some_and(|generation| {
        let cookies = app_cookies(request, generation, site);
        opens_a_page(request) || cookies.is_none_or(|cookies| cookies.has_unmarked())
    })
}

fn opens_a_page(request: &Request) -> bool {
    request.only_fetches() && request.headers.is_navigation()
}

pub fn app_cookies<'a>(
    request: &'a Request,
    generation: &'a str,
    site: &'a Site,
) -> Option<AppCookies<'a>> {
    Some(AppCookies {
        sent: &request.headers.cookies,
        uri: request.uri?,
        generation,
        site,
    })
}
