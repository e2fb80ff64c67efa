//! `/verify`, the access check's adapter for nginx. No answer has a body, which would cost nginx its
//! kept-alive connection.

use std::rc::Rc;

use actix_web::{
    Error, HttpRequest, HttpResponse,
    dev::{ServiceFactory, ServiceRequest, ServiceResponse, fn_service},
    http::{
        StatusCode,
        header::{
            CACHE_CONTROL, HeaderName, HeaderValue, LOCATION, WWW_AUTHENTICATE, X_FORWARDED_PROTO,
        },
    },
    web::Data,
};

use super::{forbidden, old_cookies, relay::add_ticket};
use crate::{
    access::{Allowed, BadTerm, Outcome, Policy, Prompt, Request, Wiring},
    web::{
        request::{Proxy, forwarded, policy_in_path, request_id},
        service::Service,
    },
};

const NO_STORE: HeaderValue = HeaderValue::from_static("no-store");
const COUNTED: HeaderName = HeaderName::from_static("x-vestibule-counted");
const SCHEME: HeaderName = HeaderName::from_static("x-vestibule-scheme");
const TOOK: HeaderName = HeaderName::from_static("x-vestibule-took");

/// This is no handler with extractors, which would cost each request a look-up and a reference
/// count that all workers share.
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

async fn verify(http: &HttpRequest, service: &Service) -> HttpResponse {
    let request = forwarded::from_nginx(http, &service.server.trusted_proxies);
    let outcome = match policy(http) {
        Ok(policy) => service.access.check(&policy, &request).await,
        Err(mistake) => service.access.refuse_terms(&mistake, &request),
    };
    let mut response = match outcome {
        Outcome::Allowed(allowed) => allow(&allowed, &request, http, service),
        Outcome::SignIn(prompt) | Outcome::StepUp(prompt) => unauthorized(prompt),
        Outcome::Denied(denial) => forbidden::deny(denial.reason),
        Outcome::ClearCookies(generation) => old_cookies::refuse(generation),
        Outcome::Misconfigured => HttpResponse::InternalServerError().finish(),
        Outcome::Unavailable(outage) => {
            tracing::error!(id = request_id(http, service), %outage, "a request met an outage");
            HttpResponse::ServiceUnavailable().finish()
        }
    };
    response.headers_mut().insert(CACHE_CONTROL, NO_STORE);
    response
}

fn policy(http: &HttpRequest) -> Result<Policy, BadTerm> {
    let policy = policy_in_path(http, Proxy::Nginx)?;
    // Terms in a query would be lost, and admit every user.
    (http.query_string().is_empty().then_some(policy)).ok_or(BadTerm::InQuery)
}

/// A 401 that says nothing of what was wrong. nginx redirects to its `Location`.
pub fn unauthorized(prompt: Prompt) -> HttpResponse {
    let mut response = HttpResponse::Unauthorized();
    match prompt {
        Prompt::Page(url) => response.insert_header((LOCATION, url)),
        Prompt::Challenge(Some(challenge)) => response.insert_header((WWW_AUTHENTICATE, challenge)),
        Prompt::Challenge(None) => &mut response,
    }
    .finish()
}

fn allow(
    allowed: &Allowed,
    request: &Request,
    http: &HttpRequest,
    service: &Service,
) -> HttpResponse {
    let mut response = HttpResponse::new(StatusCode::OK);
    let headers = response.headers_mut();
    allowed
        .headers()
        .for_each(|(name, value)| drop(headers.insert(name, value)));
    if allowed.remove_authorization {
        headers.insert(TOOK, HeaderValue::from_static("authorization"));
    }
    // nginx sees http behind a load balancer that ends TLS.
    if service.site.is_https()
        && http
            .headers()
            .get(X_FORWARDED_PROTO)
            .is_some_and(|it| it == "http")
    {
        headers.insert(SCHEME, HeaderValue::from_static("https"));
    }
    // Only our files keep receipts and tickets from the client.
    if request.location.wiring != Wiring::Complete {
        return response;
    }
    if let Some(receipt) = &allowed.receipt {
        headers.insert(COUNTED, receipt.clone());
    }
    if let Err(fault) = add_ticket(headers, allowed, request, http, service) {
        let id = request_id(http, service);
        tracing::error!(id, %fault, "a location's connections cannot be relayed");
        return HttpResponse::InternalServerError().finish();
    }
    response
}
