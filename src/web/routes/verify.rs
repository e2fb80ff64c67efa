//! `/verify`, for nginx. No answer has a body, which would cost nginx its kept-alive connection.

use std::rc::Rc;

use actix_web::{
    Error, HttpRequest, HttpResponse,
    dev::{ServiceFactory, ServiceRequest, ServiceResponse, fn_service},
    http::header::{CACHE_CONTROL, HeaderValue, LOCATION},
    web::Data,
};

use super::verdict::{Verdict, judge, unauthorized};
use crate::{
    service::Service,
    web::request::{Original, Proxy, request_id},
};

const NO_STORE: HeaderValue = HeaderValue::from_static("no-store");

/// Not a handler with extractors, which would cost each request a look-up and a reference count
/// that all workers share.
pub fn service(
    service: &Data<Service>,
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
            let response = verify(request.request(), &service).await;
            Ok(request.into_response(response))
        }
    })
}

async fn verify(request: &HttpRequest, service: &Service) -> HttpResponse {
    let original = Original {
        request,
        service,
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
            tracing::error!(id = request_id(request, service), %outage, "a request met an outage");
            HttpResponse::ServiceUnavailable().finish()
        }
    };
    response.headers_mut().insert(CACHE_CONTROL, NO_STORE);
    response
}
