//! `/forward-auth`, the access check's adapter for Caddy and Traefik. They hand any answer but a 2xx to
//! the visitor as it is.

use actix_web::{
    HttpRequest, HttpResponse,
    http::header::{AUTHORIZATION, COOKIE},
};

use super::{forbidden, old_cookies, verify::unauthorized};
use crate::{
    access::{Allowed, BadTerm, Outcome, Policy, Prompt, Request, TermKind},
    auth::cookies::is_ours,
    infra::config::Site,
    web::{
        page::{Page, see_other},
        problem::Problem,
        request::{Proxy, forwarded, policy_in_path},
    },
};

pub async fn forward_auth(page: Page) -> HttpResponse {
    let (service, id) = (&page.service, page.request_id());
    let request = forwarded::from_forward_auth(&page.request, &id, &service.server.trusted_proxies);
    let outcome = match policy(&page.request, &request) {
        Ok(policy) => service.access.check(&policy, &request).await,
        Err(mistake) => service.access.refuse_terms(&mistake, &request),
    };
    match outcome {
        Outcome::Allowed(allowed) => allow(&allowed, &request, &service.site),
        Outcome::SignIn(prompt) | Outcome::StepUp(prompt) => match prompt {
            Prompt::Page(url) => see_other(&url),
            Prompt::Challenge(_) => unauthorized(prompt),
        },
        Outcome::Denied(denial) => forbidden::explain(&page, &request, denial.reason).await,
        Outcome::ClearCookies(generation) => {
            old_cookies::remove(&request, generation, &service.site)
        }
        Outcome::Misconfigured => HttpResponse::InternalServerError().finish(),
        Outcome::Unavailable(outage) => {
            tracing::error_span!("request", id).in_scope(|| Problem::from(outage).explain(&page))
        }
    }
}

/// Terms in a query would be lost, and admit every user. So the check's query may only be the
/// visitor's own, which Caddy passes on, or name the resource.
fn policy(http: &HttpRequest, request: &Request) -> Result<Policy, BadTerm> {
    let policy = policy_in_path(http, Proxy::ForwardAuth)?;
    let query = http.query_string().as_bytes();
    let visitors = (request.uri).and_then(|uri| uri.splitn(2, |&byte| byte == b'?').nth(1));
    let names_resource = policy.has(TermKind::On) && forwarded::resource_in_query(http).is_some();
    let is_expected = query.is_empty() || visitors == Some(query) || names_resource;
    is_expected.then_some(policy).ok_or(BadTerm::InQuery)
}

/// These proxies can only copy a header or drop it, so the answer holds each as the app is to get it.
fn allow(allowed: &Allowed, request: &Request, site: &Site) -> HttpResponse {
    let mut response = HttpResponse::Ok();
    let remote = (allowed.caller.iter()).flat_map(|caller| caller.headers.remote_headers());
    for header in allowed.headers().chain(remote) {
        response.insert_header(header);
    }
    let cookies = request.headers.cookies.iter();
    let others: Vec<_> = cookies.filter(|cookie| !is_ours(cookie, site)).collect();
    response.insert_header((COOKIE, others.join(&b"; "[..])));
    if let Some(authorization) = request.headers.authorization
        && !allowed.remove_authorization
    {
        response.insert_header((AUTHORIZATION, authorization));
    }
    response.finish()
}
