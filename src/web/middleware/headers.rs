//! The response headers of the pages and the JSON routes: security, language and CORS.

use actix_cors::Cors;
use actix_web::{
    body::MessageBody,
    dev::{ServiceRequest, ServiceResponse},
    http::{Method, header},
    middleware::{DefaultHeaders, Next},
};

use crate::{
    infra::{config::Site, language::Languages},
    web::{
        State,
        pages::{csp, csp::Allowances},
        request::accept_language,
    },
};

/// Gives a page the policy that it has asked for, and lets the redirects after a form lead to any
/// origin, while the form itself can still be sent only to the site.
///
/// Browsers check those redirects against `form-action` too, but ignore a source's path. So every
/// host is listed, under a random path that no markup injected into this page can know.
pub async fn page_policy(
    site: State<Site>,
    request: ServiceRequest,
    next: Next<impl MessageBody>,
) -> actix_web::Result<ServiceResponse<impl MessageBody>> {
    let mut response = next.call(request).await?;
    let policy = csp::policy(&site, Allowances::of(response.request()));
    let path = rand::random::<u128>();
    let policy = format!("{policy} http://*:*/{path:032x} https://*:*/{path:032x}");
    let headers = response.headers_mut();
    headers.insert(header::CONTENT_SECURITY_POLICY, policy.try_into()?);
    Ok(response)
}

pub fn security_headers(site: &Site) -> DefaultHeaders {
    let policy = csp::policy(site, Allowances::default());
    DefaultHeaders::new()
        .add((header::CONTENT_SECURITY_POLICY, policy))
        .add((header::CACHE_CONTROL, "no-store"))
        .add((header::X_CONTENT_TYPE_OPTIONS, "nosniff"))
        .add((header::X_FRAME_OPTIONS, "DENY"))
        // With no-referrer, our own forms would arrive with `Origin: null`.
        .add((header::REFERRER_POLICY, "same-origin"))
}

/// Sets `Content-Language` on a page, and on an error in JSON.
pub async fn name_language(
    languages: State<Languages>,
    request: ServiceRequest,
    next: Next<impl MessageBody>,
) -> actix_web::Result<ServiceResponse<impl MessageBody>> {
    let mut response = next.call(request).await?;
    let is = |kind: &str| {
        let content_type = response.headers().get(header::CONTENT_TYPE);
        content_type.is_some_and(|it| it.as_bytes().starts_with(kind.as_bytes()))
    };
    if is("text/html") || (is("application/json") && !response.status().is_success()) {
        let language = accept_language::choose(response.request(), &languages);
        let (headers, tag) = (response.headers_mut(), language.locale.to_string());
        headers.insert(header::CONTENT_LANGUAGE, tag.try_into()?);
        headers.append(header::VARY, header::ACCEPT_LANGUAGE.into());
    }
    Ok(response)
}

/// Lets scripts on `origins` call a JSON route with the visitor's cookies.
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
