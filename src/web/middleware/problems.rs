//! Gives a request's log lines its id, and explains a `Problem` that its route returns.

use actix_web::{
    body::{BoxBody, MessageBody},
    dev::{ServiceRequest, ServiceResponse},
    middleware::Next,
};
use tracing::Instrument;

use crate::{
    infra::config::ServerSettings,
    web::{Problem, State, pages::Page, request::request_id},
};

pub async fn explain_problems(
    server: State<ServerSettings>,
    request: ServiceRequest,
    next: Next<impl MessageBody + 'static>,
) -> actix_web::Result<ServiceResponse<BoxBody>> {
    let id = request_id(request.request(), &server.trusted_proxies);
    let span = tracing::error_span!("request", id);
    let response = next.call(request).instrument(span.clone()).await?;
    span.in_scope(|| explained(response.map_into_boxed_body()))
}

/// Replaces the empty response of a [`Problem`] with its explanation.
pub fn explained(response: ServiceResponse) -> actix_web::Result<ServiceResponse> {
    let error = response.response().error();
    let Some(problem) = error.and_then(|error| error.as_error::<Problem>()) else {
        return Ok(response);
    };
    let mut explained = problem.explain(&Page::of(response.request())?);
    // Keeps what inner layers added, such as the CORS headers.
    for (name, value) in response.headers() {
        explained.headers_mut().append(name.clone(), value.clone());
    }
    Ok(response.into_response(explained))
}
