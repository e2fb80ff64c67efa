//! `origin=`: which pages may write, or open a WebSocket, with the user's cookie.
//!
//! `SameSite` keeps out other sites, but not another host or port of the same site.

use actix_web::http::header::{HeaderValue, ORIGIN};
use url::Url;

use crate::{
    access::Terms,
    domain::identity::IdentityKind,
    web::request::{FETCH_SITE, Original, bearer_token, request_id},
};

/// Whether a page that may not do so has had the browser write with this caller's cookie.
pub fn refuses(caller: IdentityKind, terms: &Terms, original: &Original) -> bool {
    let Original {
        request, service, ..
    } = original;
    let partner = match caller {
        IdentityKind::SupabaseSession | IdentityKind::LocalSession => None,
        IdentityKind::Partner => service.partner.as_ref(),
        // A browser sends a password of HTTP Basic by itself, as it does a cookie.
        IdentityKind::ApiToken | IdentityKind::PersonalToken { .. }
            if bearer_token(request).is_none() =>
        {
            None
        }
        // It adds none of these by itself.
        IdentityKind::ApiToken
        | IdentityKind::PersonalToken { .. }
        | IdentityKind::Jwt
        | IdentityKind::Link => return false,
    };
    let header = |name| request.headers().get(name).map(HeaderValue::as_bytes);
    let fetch_site = header(FETCH_SITE);
    if matches!(fetch_site, Some(b"same-origin" | b"none")) {
        return false;
    }
    let origin = header(ORIGIN);
    // A program sends neither header. A browser names an origin with every method that writes, which
    // tells a followed link from a write where the proxy names no method.
    let is_harmless = origin.is_none() && (fetch_site.is_none() || original.method().is_none());
    if is_harmless || !original.writes() {
        return false;
    }

    let page = origin.and_then(|origin| Url::parse(str::from_utf8(origin).ok()?).ok());
    let is_at = |host: &str| (page.as_ref()).is_some_and(|page| service.site.is_at(page, host));
    // A handshake's URL has another scheme than its page, which not every browser overlooks.
    let origin_decides = fetch_site.is_none() || original.is_upgrade();
    let own = original.authority();
    let may_write = (origin_decides && is_at(own.unwrap_or(service.site.public_url.authority())))
        || terms
            .origin
            .is_some_and(|hosts| hosts.split('|').any(is_at))
        || (partner.zip(origin)).is_some_and(|(it, origin)| it.settings.has_origin(origin));
    if !may_write {
        tracing::warn!(
            id = request_id(request, service),
            page = page.as_ref().map_or("null", Url::authority),
            host = own,
            "another origin's page may not write with the user's cookie; the term origin= would let it"
        );
    }
    !may_write
}
