//! What every response gets: security headers, a count, and an error page if there was a problem.

use actix_web::{
    body::{BoxBody, MessageBody},
    dev::{ServiceRequest, ServiceResponse},
    http::{Method, header},
    middleware::{DefaultHeaders, Next},
    web::Data,
};

use super::{
    console_url::ConsoleUrl, failure::FailedChange, page::ConsolePage, problem::ConsoleProblem,
    state::Console,
};
use crate::{
    infra::{config::Site, metrics::ConsoleOutcome},
    web::Fields,
};

pub fn security_headers(site: &Site) -> DefaultHeaders {
    // A form that is sent after its session has ended is redirected to the login host.
    let policy = format!(
        "default-src 'none'; style-src 'self'; img-src 'self' data:; font-src data:; \
         frame-ancestors 'none'; base-uri 'none'; form-action 'self' {}",
        site.origin
    );
    DefaultHeaders::new()
        .add((header::CONTENT_SECURITY_POLICY, policy))
        .add((header::CACHE_CONTROL, "no-store"))
        .add((header::X_CONTENT_TYPE_OPTIONS, "nosniff"))
        .add((header::X_FRAME_OPTIONS, "DENY"))
        .add((header::REFERRER_POLICY, "same-origin"))
        .add((header::CROSS_ORIGIN_OPENER_POLICY, "same-origin"))
        .add((header::CROSS_ORIGIN_RESOURCE_POLICY, "same-origin"))
}

pub async fn count(
    console: Data<Console>,
    request: ServiceRequest,
    next: Next<impl MessageBody + 'static>,
) -> actix_web::Result<ServiceResponse<BoxBody>> {
    let response = next.call(request).await?;
    console.requests.count(match response.status().as_u16() {
        ..400 => ConsoleOutcome::Served,
        400..500 => ConsoleOutcome::Refused,
        500.. => ConsoleOutcome::Unavailable,
    });
    Ok(response.map_into_boxed_body())
}

pub async fn explain_problems(
    console: Data<Console>,
    request: ServiceRequest,
    next: Next<impl MessageBody + 'static>,
) -> actix_web::Result<ServiceResponse<BoxBody>> {
    let is_post = request.method() == Method::POST;
    if !is_post
        && request.query_string().contains("failure=")
        && let Ok(page) = ConsolePage::new(request.request())
        && let Some(shown) = FailedChange::show(&page)
    {
        return Ok(request.into_response(shown));
    }
    let response = next.call(request).await?.map_into_boxed_body();
    let error = response.response().error();
    let Some(problem) = error.and_then(|error| error.as_error::<ConsoleProblem>()) else {
        return Ok(response);
    };
    match problem {
        ConsoleProblem::Outage(outage) => tracing::error!("{outage}"),
        ConsoleProblem::NotDone(error) if response.status().is_server_error() => {
            tracing::error!("{error}")
        }
        problem => tracing::info!(%problem, "refused"),
    }
    if is_post
        && let Ok(page) = ConsolePage::new(response.request())
        && let Some(redirect) = FailedChange::redirect(problem, &page)
    {
        return Ok(response.into_response(redirect));
    }
    let query = Fields::from_form(response.request().query_string().as_bytes());
    let back = query
        .ok()
        .and_then(|it| ConsoleUrl::parse(it.typed("back")));
    let explained = problem.explain(&console, back);
    Ok(response.into_response(explained))
}
