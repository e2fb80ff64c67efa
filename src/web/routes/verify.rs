//! `/verify`, for nginx. No answer has a body, which would cost nginx its kept-alive connection.

use actix_web::{
    HttpRequest, HttpResponse,
    http::header::{CACHE_CONTROL, HeaderValue, LOCATION},
    web::Data,
};

use super::verdict::{Verdict, judge, unauthorized};
use crate::{
    service::Service,
    web::request::{Original, Proxy, request_id},
};

const NO_STORE: HeaderValue = HeaderValue::from_static("no-store");

pub async fn verify(request: HttpRequest, service: Data<Service>) -> HttpResponse {
    let original = Original {
        request: &request,
        service: &service,
        proxy: Proxy::Nginx,
    };
    let mut response = match judge(&original).await {
        Verdict::Allowed(response) => response,
        // nginx makes the redirect, but cannot encode the return URL.
        Verdict::Unauthenticated { page, .. } if original.is_navigation() => {
            HttpResponse::Unauthorized()
                .insert_header((LOCATION, original.detour(page)))
                .finish()
        }
        Verdict::Unauthenticated { takes_bearer, .. } => unauthorized(takes_bearer),
        Verdict::Forbidden => HttpResponse::Forbidden().finish(),
        Verdict::BadTerms => HttpResponse::InternalServerError().finish(),
        Verdict::Unavailable(outage) => {
            tracing::error!(id = request_id(&request, &service), %outage, "a request met an outage");
            HttpResponse::ServiceUnavailable().finish()
        }
    };
    response.headers_mut().insert(CACHE_CONTROL, NO_STORE);
    response
}
