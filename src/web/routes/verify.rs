//! `/verify`, for nginx. No answer has a body, which would cost nginx its kept-alive connection.

use std::rc::Rc;

use actix_web::{
    Error, HttpRequest, HttpResponse,
    dev::{ServiceFactory, ServiceRequest, ServiceResponse, fn_service},
    http::header::{CACHE_CONTROL, HeaderName, HeaderValue, LOCATION},
    web::Data,
};

use super::{
    forbidden, old_cookies,
    relay::add_ticket,
    verdict::{Admission, COUNTED, Prompt, SIGNED_IDENTITY, Verdict, judge, unauthorized},
};
use crate::web::{
    request::{Original, Proxy, request_id},
    service::Service,
};

const NO_STORE: HeaderValue = HeaderValue::from_static("no-store");
const SCHEME: HeaderName = HeaderName::from_static("x-vestibule-scheme");
const TOOK: HeaderName = HeaderName::from_static("x-vestibule-took");

#[derive(Clone, Copy, PartialEq)]
pub enum VerifyRoute {
    Verify,
    /// `/auth/verify`, which lies among the pages.
    Alias,
}

/// Not a handler with extractors, which would cost each request a look-up and a reference count
/// that all workers share.
pub fn service(
    service: &Data<Service>,
    route: VerifyRoute,
) -> impl ServiceFactory<
    ServiceRequest,
    Config = (),
    Response = ServiceResponse,
    Error = Error,
    InitError = (),
> + use<> {
    let this_workers = Rc::new(service.clone());
    fn_service(move |request: ServiceRequest| {
        let service = Rc::clone(&this_workers);
        async move {
            let response = verify(request.request(), &service, route).await;
            Ok(request.into_response(response))
        }
    })
}

async fn verify(request: &HttpRequest, service: &Service, route: VerifyRoute) -> HttpResponse {
    let original = Original {
        request,
        service,
        proxy: Proxy::Nginx,
    };
    let mut response = match judge(&original).await {
        Verdict::Allowed(admission) => allow(&admission, &original, route),
        // nginx makes the redirect, but cannot encode the return URL.
        Verdict::Unauthenticated(Prompt::Page(url)) => HttpResponse::Unauthorized()
            .insert_header((LOCATION, url))
            .finish(),
        Verdict::Unauthenticated(Prompt::Challenge(challenge)) => unauthorized(challenge),
        Verdict::Forbidden(denial) => forbidden::deny(denial),
        Verdict::OldCookies(generation) => old_cookies::refuse(&generation),
        Verdict::BadTerms => HttpResponse::InternalServerError().finish(),
        Verdict::Unavailable(outage) => {
            tracing::error!(id = request_id(request, service), %outage, "a request met an outage");
            HttpResponse::ServiceUnavailable().finish()
        }
    };
    response.headers_mut().insert(CACHE_CONTROL, NO_STORE);
    response
}

fn allow(admission: &Admission, original: &Original, route: VerifyRoute) -> HttpResponse {
    let mut response = admission.response();
    let headers = response.headers_mut();
    if admission.withholds_authorization(original) {
        headers.insert(TOOK, HeaderValue::from_static("authorization"));
    }
    if original.is_behind_tls() {
        headers.insert(SCHEME, HeaderValue::from_static("https"));
    }
    // Not from the alias, whose answers a client may see.
    if let Some(receipt) = admission
        .receipt
        .as_ref()
        .filter(|_| route == VerifyRoute::Verify)
    {
        headers.insert(COUNTED, receipt.clone());
    }
    // Configurations hide `location = /auth/verify`, so a page's scripts can reach what lies below.
    if route == VerifyRoute::Alias && !original.request.match_info().unprocessed().is_empty() {
        headers.remove("x-access-token");
        headers.remove(SIGNED_IDENTITY);
    }
    if route == VerifyRoute::Verify
        && let Err(fault) = add_ticket(headers, admission, original)
    {
        let id = request_id(original.request, original.service);
        tracing::error!(id, %fault, "a location's connections cannot be relayed");
        return HttpResponse::InternalServerError().finish();
    }
    response
}
