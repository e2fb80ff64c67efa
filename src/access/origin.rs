//! `origin=`: which pages may write, or open a WebSocket, with the user's cookie.
//!
//! `SameSite` keeps out other sites, but not another host or port of the same site.

use url::Url;

use super::{
    credential::Writes,
    outcome::{Denial, DenialReason},
    policy::Policy,
    request::Request,
    rules::SiteRules,
    term::TermKind,
};

/// Denies a write that a browser made with the user's credential, for a page that may not write here.
/// That holds under `optional` too: without an identity, it would still carry the app's cookies.
pub fn check(
    writes: Writes,
    policy: &Policy,
    request: &Request,
    rules: &SiteRules,
) -> Result<(), Denial> {
    let site = &rules.site;
    let partner_origins = match writes {
        Writes::Never | Writes::Always => return Ok(()),
        Writes::FromOwnPages => &[][..],
        Writes::FromPartnerToo => &rules.partner_origins,
    };
    let (fetch_site, origin) = (request.headers.fetch_site, request.headers.origin);
    if matches!(fetch_site, Some(b"same-origin" | b"none")) {
        return Ok(());
    }
    // A program sends neither header. A browser names an origin with every method that writes, which
    // tells a followed link from a write where the proxy names no method.
    let is_harmless = origin.is_none() && (fetch_site.is_none() || request.method.is_none());
    if is_harmless || !request.writes() {
        return Ok(());
    }
    let page = origin.and_then(|origin| Url::parse(str::from_utf8(origin).ok()?).ok());
    let is_at = |host: &str| page.as_ref().is_some_and(|page| site.is_at(page, host));
    // A handshake's URL has another scheme than its page, so some browsers call it cross-origin.
    let origin_decides = fetch_site.is_none() || request.headers.is_upgrade;
    let own_host = request.authority.unwrap_or(site.public_url.authority());
    let named = policy.value(TermKind::Origin);
    let may_write = (origin_decides && is_at(own_host))
        || named.is_some_and(|hosts| hosts.split('|').any(is_at))
        || (partner_origins.iter()).any(|partner| origin == Some(partner.as_bytes()));
    if may_write {
        return Ok(());
    }
    tracing::warn!(
        id = request.id,
        page = page.as_ref().map_or("null", Url::authority),
        host = request.authority,
        "another origin's page may not write with the user's cookie; the term origin= would let it"
    );
    Err(DenialReason::ForeignOrigin.by(TermKind::Origin, policy))
}
