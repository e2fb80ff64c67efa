//! Which responses a partner may frame: only those on which nothing can be typed or confirmed.

use actix_web::{
    HttpRequest,
    body::MessageBody,
    dev::{RequestHead, ServiceRequest, ServiceResponse},
    http::{
        Method,
        header::{CONTENT_SECURITY_POLICY, X_FRAME_OPTIONS},
    },
    middleware::Next,
};

use crate::{
    auth::{cookies::Cookies, jwt::Partner},
    infra::config::Site,
    web::{State, pages::csp::NO_FRAMES, request},
};

/// The origins that may frame our pages and post to `/auth/exchange`.
pub fn partner_origins(partner: Option<&Partner>) -> &[String] {
    partner.map_or(&[], |partner| &partner.settings.origins)
}

pub fn shows_in_a_frame(request: &RequestHead) -> bool {
    let destination = request.headers().get("sec-fetch-dest");
    destination.is_some_and(|it| it == "iframe" || it == "frame")
}

pub fn is_for_a_frame(request: &RequestHead) -> bool {
    request.method == Method::GET && shows_in_a_frame(request)
}

fn may_be_framed(request: &HttpRequest, site: &Site, cookies: &Cookies) -> bool {
    let sent = || request::cookies(request.headers());
    let has_cookie = || !cookies.partner_ids(&sent()).is_empty();
    match request.path().strip_prefix(site.prefix.as_str()) {
        Some("/exchange") => true,
        // In a frame, this route shows a message in place of the form.
        Some("/login") => is_for_a_frame(request.head()),
        Some("/forbidden") => has_cookie(),
        _ => request.path().starts_with("/forward-auth/") && has_cookie(),
    }
}

/// Must wrap the middleware that forbids all frames, since it edits the headers that those set.
pub async fn allow_partner(
    site: State<Site>,
    cookies: State<Cookies>,
    partner: State<Option<Partner>>,
    request: ServiceRequest,
    next: Next<impl MessageBody>,
) -> actix_web::Result<ServiceResponse<impl MessageBody>> {
    let origins = partner_origins(partner.as_ref());
    let is_allowed = !origins.is_empty() && may_be_framed(request.request(), &site, &cookies);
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
