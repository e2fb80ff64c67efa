//! The login and account pages, where an app host is asked for them. They would take a password
//! there, and leave a session cookie that opens every host.

use actix_web::{
    guard::{Guard, fn_guard},
    http::{Method, header::X_FORWARDED_HOST},
    web::Data,
};
use url::{Url, form_urlencoded};

use super::Reply;
use crate::web::{
    page::{Page, see_other},
    problem::Problem,
    service::Service,
};

/// Whoever claims that host only loses the pages, so the header is believed from anyone.
pub fn is_asked(service: &Data<Service>) -> impl Guard + use<> {
    let service = service.clone();
    fn_guard(move |request| {
        let host = request.head().headers.get(X_FORWARDED_HOST);
        let url = host.and_then(|host| Url::parse(&format!("http://{}", host.to_str().ok()?)).ok());
        url.as_ref()
            .and_then(Url::host_str)
            .is_some_and(|host| service.site.is_app_host(host))
    })
}

/// The same page there, which leads back here.
pub async fn to_login_host(page: Page) -> Reply {
    let (request, site) = (&page.request, &page.service.site);
    if !matches!(*request.method(), Method::GET | Method::HEAD) {
        return Err(Problem::NotTheLoginHost);
    }
    let target = page.whole_return_url();
    let fields = form_urlencoded::parse(request.query_string().as_bytes());
    let mut url = form_urlencoded::Serializer::new(target.after(&format!(
        "{}{}",
        site.origin,
        request.path()
    )));
    url.extend_pairs(fields.filter(|(name, _)| name != "redirect_to"));
    Ok(see_other(&url.finish()))
}
