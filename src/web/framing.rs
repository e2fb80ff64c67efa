//! Which of our answers a partner may frame: only those on which nothing can be typed or confirmed.

use actix_web::{
    HttpRequest,
    body::MessageBody,
    dev::{RequestHead, ServiceRequest, ServiceResponse},
    http::{
        Method,
        header::{CONTENT_SECURITY_POLICY, X_FRAME_OPTIONS},
    },
    middleware::Next,
    web::Data,
};

use super::{request::cookies, service::Service};

pub const NO_FRAMES: &str = "frame-ancestors 'none'";

pub fn is_for_a_frame(request: &RequestHead) -> bool {
    let destination = request.headers().get("sec-fetch-dest");
    request.method == Method::GET && destination.is_some_and(|it| it == "iframe" || it == "frame")
}

fn may_be_framed(request: &HttpRequest, service: &Service) -> bool {
    let has_cookie = || {
        !service
            .cookies
            .partner_ids(&cookies(request.headers()))
            .is_empty()
    };
    match request.path().strip_prefix(service.site.prefix.as_str()) {
        Some("/exchange") => true,
        // A notice then stands in for the form.
        Some("/login") => is_for_a_frame(request.head()),
        Some("/forbidden") => has_cookie(),
        _ => request.path().starts_with("/forward-auth/") && has_cookie(),
    }
}

/// Stands outside the layers that forbid all frames.
pub async fn allow_partner(
    service: Data<Service>,
    request: ServiceRequest,
    next: Next<impl MessageBody>,
) -> actix_web::Result<ServiceResponse<impl MessageBody>> {
    let origins = service.partner_origins();
    let is_allowed = !origins.is_empty() && may_be_framed(request.request(), &service);
    let mut response = next.call(request).await?;
    let headers = response.headers_mut();
    if is_allowed && let Some(policy) = headers.get_mut(CONTENT_SECURITY_POLICY) {
        let frames = format!("frame-ancestors {}", origins.join(" "));
        let widened = String::from_utf8_lossy(policy.as_bytes()).replace(NO_FRAMES, &frames);
        *policy = widened.try_into()?;
        headers.remove(X_FRAME_OPTIONS);
    }
    Ok(response)
}
