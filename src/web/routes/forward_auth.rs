//! `/forward-auth`, for Caddy and Traefik, which hand any answer but a 2xx to the visitor as it is.

use actix_web::{HttpResponse, http::header::COOKIE};

use super::{
    forbidden,
    verdict::{Verdict, judge, unauthorized},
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
        Verdict::Allowed(mut response) => {
            if let Some(others) = cookies::of_others(page.request.headers(), &page.service.site) {
                response.headers_mut().insert(COOKIE, others);
            }
            response
        }
        Verdict::Unauthenticated { page, .. } if original.is_navigation() => {
            see_other(&original.detour(page))
        }
        Verdict::Unauthenticated { takes_bearer, .. } => unauthorized(takes_bearer),
        Verdict::Forbidden => forbidden::explain(&page, &original).await,
        Verdict::BadTerms => HttpResponse::InternalServerError().finish(),
        Verdict::Unavailable(outage) => tracing::error_span!("request", id = page.request_id())
            .in_scope(|| Problem::from(outage).explain(&page)),
    }
}
