//! `/verify`, the access check's adapter for nginx. No answer has a body, which would cost nginx its
//! kept-alive connection.

use actix_web::{
    Error, HttpRequest, HttpResponse,
    dev::{ServiceFactory, ServiceRequest, ServiceResponse, fn_service},
    http::{
        StatusCode,
        header::{
            CACHE_CONTROL, HeaderName, HeaderValue, LOCATION, WWW_AUTHENTICATE, X_FORWARDED_PROTO,
        },
    },
};

use super::{forbidden, old_cookies, ticket::add_ticket, unavailable};
use crate::{
    access::{Allowed, BadTerm, Engine, Outcome, Policy, Prompt, Request, Wiring},
    infra::config::{ServerSettings, Site},
    web::{
        request::{Proxy, forwarded, policy_in_path, request_id},
        service::ServiceHandle,
    },
};

const NO_STORE: HeaderValue = HeaderValue::from_static("no-store");
const COUNTED: HeaderName = HeaderName::from_static("x-vestibule-counted");
const SCHEME: HeaderName = HeaderName::from_static("x-vestibule-scheme");
const REMOVED_HEADER: HeaderName = HeaderName::from_static("x-vestibule-took");

/// A plain service, since extractors would cost each request a look-up and a reference
/// count that all workers share.
pub fn service(
    service: &ServiceHandle,
) -> impl ServiceFactory<
    ServiceRequest,
    Config = (),
    Response = ServiceResponse,
    Error = Error,
    InitError = (),
> + use<> {
    let service = service.clone();
    fn_service(move |request: ServiceRequest| {
        let service = service.clone();
        async move {
            let response = verify(request.request(), &service).await;
            Ok(request.into_response(response))
        }
    })
}

async fn verify(http: &HttpRequest, service: &ServiceHandle) -> HttpResponse {
    let (engine, server): (&Engine, &ServerSettings) = (service.part(), service.part());
    let request = forwarded::from_nginx(http, &server.trusted_proxies);
    let outcome = match policy(http) {
        Ok(policy) => engine.check(&policy, &request).await,
        Err(mistake) => engine.refuse_terms(&mistake, &request),
    };
    let mut response = match outcome {
        Outcome::Allowed(allowed) => allow(&allowed, &request, http, service),
        Outcome::SignIn(prompt) | Outcome::StepUp(prompt) => unauthorized(prompt),
        Outcome::Redirect(url) => unauthorized(Prompt::Page(url)),
        Outcome::Denied(denial) => forbidden::deny(denial.reason),
        Outcome::ClearCookies(generation) => old_cookies::refuse(generation),
        Outcome::Misconfigured => HttpResponse::InternalServerError().finish(),
        Outcome::Busy => forbidden::busy(&request),
        Outcome::Unavailable(outage) => {
            tracing::error!(id = request_id(http, &server.trusted_proxies), %outage, "a request met an outage");
            unavailable::refuse()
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
    service: &ServiceHandle,
) -> HttpResponse {
    let mut response = HttpResponse::new(StatusCode::OK);
    let headers = response.headers_mut();
    for (name, value) in allowed.headers() {
        headers.insert(name, value);
    }
    if allowed.remove_authorization {
        headers.insert(REMOVED_HEADER, HeaderValue::from_static("authorization"));
    }
    // nginx sees http behind a load balancer that ends TLS.
    let scheme = || http.headers().get(X_FORWARDED_PROTO);
    if service.part::<Site>().is_https() && scheme().is_some_and(|it| it == "http") {
        headers.insert(SCHEME, HeaderValue::from_static("https"));
    }
    // Only our nginx files hide receipts and tickets from the client.
    if request.location.wiring != Wiring::Complete {
        return response;
    }
    if let Some(receipt) = &allowed.receipt {
        headers.insert(COUNTED, receipt.clone());
    }
    if let Err(fault) = add_ticket(headers, allowed, request, http, service) {
        let id = request_id(http, &service.part::<ServerSettings>().trusted_proxies);
        tracing::error!(id, %fault, "a location's connections cannot be relayed");
        return HttpResponse::InternalServerError().finish();
    }
    response
}
