//! Keeps the login and account pages off the app hosts. Those pages would take a password
//! there, and leave a session cookie that opens every host.

use actix_web::{
    guard::{Guard, fn_guard},
    http::{Method, header::X_FORWARDED_HOST},
};
use url::{Url, form_urlencoded};

use super::prelude::*;
use crate::infra::config::Site;

/// Matches a request to an app host. A forged header only costs its sender the pages, so it is
/// believed from anyone.
pub fn is_asked(site: State<Site>) -> impl Guard {
    fn_guard(move |request| {
        let host = request.head().headers.get(X_FORWARDED_HOST);
        let url = host.and_then(|host| Url::parse(&format!("http://{}", host.to_str().ok()?)).ok());
        url.as_ref()
            .and_then(Url::host_str)
            .is_some_and(|host| site.is_app_host(host))
    })
}

/// Redirects to the same page on the login host, with a return URL on this host.
pub async fn to_login_host(page: Page) -> Reply {
    let (request, site) = (&page.request, &page.site);
    if !matches!(*request.method(), Method::GET | Method::HEAD) {
        return Err(Problem::NotTheLoginHost);
    }
    let target = page.client.whole_return_url();
    let fields = form_urlencoded::parse(request.query_string().as_bytes());
    let there = format!("{}{}", site.origin, request.path());
    let mut url = form_urlencoded::Serializer::new(target.after(&there));
    url.extend_pairs(fields.filter(|(name, _)| name != "redirect_to"));
    Ok(see_other(&url.finish()))
}
