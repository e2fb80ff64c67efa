//! `/forward-auth`, the access check's adapter for Caddy and Traefik. They hand any answer but a 2xx to
//! the visitor as it is.

use actix_web::{
    HttpRequest,
    http::header::{AUTHORIZATION, COOKIE},
};

use super::{forbidden, old_cookies, unavailable, verify::unauthorized};
use crate::{
    access::{Allowed, BadTerm, Engine, Outcome, Policy, Prompt, Request, TermKind},
    auth::cookies::is_ours,
    infra::config::{ServerSettings, Site},
    web::{
        request::{Proxy, forwarded, policy_in_path, request_id},
        routes::prelude::*,
    },
};

pub async fn forward_auth(
    http: HttpRequest,
    engine: State<Engine>,
    site: State<Site>,
    server: State<ServerSettings>,
) -> Reply {
    let id = request_id(&http, &server.trusted_proxies);
    let request = forwarded::from_forward_auth(&http, &id, &server.trusted_proxies);
    let outcome = match policy(&http, &request) {
        Ok(policy) => engine.check(&policy, &request).await,
        Err(mistake) => engine.refuse_terms(&mistake, &request),
    };
    Ok(match outcome {
        Outcome::Allowed(allowed) => allow(&allowed, &request, &site),
        Outcome::SignIn(prompt) | Outcome::StepUp(prompt) => match prompt {
            Prompt::Page(url) => see_other(&url),
            Prompt::Challenge(_) => unauthorized(prompt),
        },
        Outcome::Redirect(url) => see_other(&url),
        Outcome::Denied(denial) => {
            let (page, visitor) = (Page::of(&http)?, Visitor::of(&http)?);
            forbidden::explain(&page, &visitor, &request, denial.reason).await
        }
        Outcome::ClearCookies(generation) => old_cookies::remove(&request, generation, &site),
        Outcome::Misconfigured => HttpResponse::InternalServerError().finish(),
        Outcome::Busy => unavailable::explain(&Page::of(&http)?, &request, Outage::busy()),
        Outcome::Unavailable(outage) => {
            let (page, span) = (Page::of(&http)?, tracing::error_span!("request", id));
            span.in_scope(|| unavailable::explain(&page, &request, outage))
        }
    })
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
