//! `/forward-auth`, for Caddy and Traefik, which hand any answer but a 2xx to the visitor as it is.

use actix_web::{
    HttpResponse,
    http::header::{AUTHORIZATION, COOKIE},
};

use super::{
    forbidden, old_cookies,
    verdict::{Admission, Prompt, Verdict, judge, unauthorized},
};
use crate::web::{
    cookies,
    page::{Page, see_other},
    problem::Problem,
    request::{Original, Proxy},
};

pub async fn forward_auth(page: Page) -> HttpResponse {
    let original = Original {
        request: &page.request,
        service: &page.service,
        proxy: Proxy::ForwardAuth,
    };
    match judge(&original).await {
        Verdict::Allowed(admission) => allow(&admission, &original),
        Verdict::Unauthenticated(Prompt::Page(url)) => see_other(&url),
        Verdict::Unauthenticated(Prompt::Challenge(challenge)) => unauthorized(challenge),
        Verdict::Forbidden(denial) => forbidden::explain(&page, &original, denial).await,
        Verdict::OldCookies(generation) => old_cookies::remove(&original, &generation),
        Verdict::BadTerms => HttpResponse::InternalServerError().finish(),
        Verdict::Unavailable(outage) => tracing::error_span!("request", id = page.request_id())
            .in_scope(|| Problem::from(outage).explain(&page)),
    }
}

/// These proxies can only copy a header or drop it, so the answer holds each as the app is to get it.
fn allow(admission: &Admission, original: &Original) -> HttpResponse {
    let (mut response, sent) = (admission.response(), original.request.headers());
    let headers = response.headers_mut();
    let caller = admission.caller.iter();
    for (name, value) in caller.flat_map(|caller| caller.pass.remote_headers()) {
        headers.insert(name, value);
    }
    if let Some(others) = cookies::of_others(sent, &original.service.site) {
        headers.insert(COOKIE, others);
    }
    if let Some(authorization) = sent
        .get(AUTHORIZATION)
        .filter(|_| !admission.withholds_authorization(original))
    {
        headers.insert(AUTHORIZATION, authorization.clone());
    }
    response
}
