//! What every page and JSON route gets: security headers, a request id in its log lines, and errors
//! in the form that the caller reads.

use actix_cors::Cors;
use actix_web::{
    body::{BoxBody, MessageBody},
    dev::{ServiceRequest, ServiceResponse},
    http::{Method, header},
    middleware::{DefaultHeaders, Next},
    web::Data,
};
use tracing::Instrument;

use super::{
    accept_language, csp, csp::Allowances, page::Page, problem::Problem, request::request_id,
    service::Service,
};
use crate::infra::config::Site;

/// Gives a page the policy that it has asked for, and lets the redirects after a form lead to any
/// origin, while the form itself can still be sent only to the site.
///
/// Browsers hold those redirects to `form-action` too, but then ignore a source's path. So every
/// host is listed, under a random path that no markup injected into this page can know.
pub async fn page_policy(
    service: Data<Service>,
    request: ServiceRequest,
    next: Next<impl MessageBody>,
) -> actix_web::Result<ServiceResponse<impl MessageBody>> {
    let mut response = next.call(request).await?;
    let policy = csp::policy(&service.site, Allowances::of(response.request()));
    let path = rand::random::<u128>();
    let policy = format!("{policy} http://*:*/{path:032x} https://*:*/{path:032x}");
    let headers = response.headers_mut();
    headers.insert(header::CONTENT_SECURITY_POLICY, policy.try_into()?);
    Ok(response)
}

pub fn security_headers(site: &Site) -> DefaultHeaders {
    DefaultHeaders::new()
        .add((
            header::CONTENT_SECURITY_POLICY,
            csp::policy(site, Allowances::default()),
        ))
        .add((header::CACHE_CONTROL, "no-store"))
        .add((header::X_CONTENT_TYPE_OPTIONS, "nosniff"))
        .add((header::X_FRAME_OPTIONS, "DENY"))
        // With no-referrer, our own forms would arrive with `Origin: null`.
        .add((header::REFERRER_POLICY, "same-origin"))
}

/// Names the language of a page, or of an error in JSON.
pub async fn name_language(
    service: Data<Service>,
    request: ServiceRequest,
    next: Next<impl MessageBody>,
) -> actix_web::Result<ServiceResponse<impl MessageBody>> {
    let mut response = next.call(request).await?;
    let is = |kind: &str| {
        let content_type = response.headers().get(header::CONTENT_TYPE);
        content_type.is_some_and(|it| it.as_bytes().starts_with(kind.as_bytes()))
    };
    if is("text/html") || (is("application/json") && !response.status().is_success()) {
        let language = accept_language::choose(response.request(), &service.languages);
        let headers = response.headers_mut();
        headers.insert(
            header::CONTENT_LANGUAGE,
            language.locale.to_string().try_into()?,
        );
        headers.append(header::VARY, header::ACCEPT_LANGUAGE.into());
    }
    Ok(response)
}

/// For the JSON routes.
pub fn cors(origins: &[String]) -> Cors {
    let listed = origins.to_vec();
    Cors::default()
        .allowed_origin_fn(move |origin, _| listed.iter().any(|listed| origin == listed))
        .allowed_methods([Method::GET, Method::POST])
        .allowed_headers([header::CONTENT_TYPE, header::ACCEPT])
        .expose_headers([header::RETRY_AFTER])
        .supports_credentials()
        .max_age(600)
}

pub async fn explain_problems(
    service: Data<Service>,
    request: ServiceRequest,
    next: Next<impl MessageBody + 'static>,
) -> actix_web::Result<ServiceResponse<BoxBody>> {
    let span = tracing::error_span!("request", id = request_id(request.request(), &service));
    let response = next
        .call(request)
        .instrument(span.clone())
        .await?
        .map_into_boxed_body();
    Ok(span.in_scope(|| explained(response, &service)))
}

/// Puts words to a [`Problem`] that a route has returned.
pub fn explained(response: ServiceResponse, service: &Data<Service>) -> ServiceResponse {
    let Some(problem) = response
        .response()
        .error()
        .and_then(|error| error.as_error::<Problem>())
    else {
        return response;
    };
    let mut explained = problem.explain(&Page::new(response.request().clone(), service.clone()));
    // Keeps what inner layers added, such as the CORS headers.
    for (name, value) in response.headers() {
        explained.headers_mut().append(name.clone(), value.clone());
    }
    response.into_response(explained)
}
