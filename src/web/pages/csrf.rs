//! Protection against cross-site request forgery: whether a POST comes from our own site.

use actix_web::http::header::{HeaderMap, HeaderValue, ORIGIN, X_FORWARDED_HOST};
use subtle::ConstantTimeEq;
use url::Url;

use crate::{
    infra::config::{PartnerSettings, Site},
    web::Problem,
};

#[derive(Default)]
pub struct Evidence<'a> {
    pub origin: Option<&'a [u8]>,
    pub fetch_site: Option<&'a [u8]>,
    /// The host that was asked, with its port.
    pub host: Option<&'a [u8]>,
    /// No foreign page can send JSON without a preflight.
    pub json: bool,
    pub sent_token: Option<&'a str>,
    pub own_token: Option<&'a str>,
}

impl<'a> Evidence<'a> {
    /// Reads the headers that the browser sets and that no page can forge.
    pub fn of(headers: &'a HeaderMap) -> Self {
        Self {
            origin: headers.get(ORIGIN).map(HeaderValue::as_bytes),
            fetch_site: headers.get("sec-fetch-site").map(HeaderValue::as_bytes),
            host: headers.get(X_FORWARDED_HOST).map(HeaderValue::as_bytes),
            ..Self::default()
        }
    }
}

/// Whether a request comes from the partner's pages, from ours, or from no browser at all.
pub fn suits_partner(evidence: &Evidence, partner: &PartnerSettings, site: &Site) -> bool {
    match (evidence.origin, evidence.fetch_site) {
        (None, None) => true,
        (Some(origin), _) if partner.has_origin(origin) => true,
        _ => check(evidence, site).is_ok(),
    }
}

/// `Origin` and `Sec-Fetch-Site` decide. The form token counts only if the browser sends neither.
pub fn check(evidence: &Evidence, site: &Site) -> Result<(), Problem> {
    let tokens = evidence.sent_token.zip(evidence.own_token);
    let has_token = tokens.is_some_and(|(sent, own)| sent.as_bytes().ct_eq(own.as_bytes()).into());
    let is_ours = match (evidence.origin, evidence.fetch_site) {
        // A page with `Referrer-Policy: no-referrer` has the origin `null`, as has a sandboxed one.
        (None | Some(b"null"), Some(fetch_site)) => matches!(fetch_site, b"same-origin" | b"none"),
        (None | Some(b"null"), None) if has_token => true,
        (None, None) if evidence.json => true,
        (None | Some(b"null"), None) => return Err(Problem::StaleForm),
        (Some(origin), _) => is_allowed(origin, evidence.host, site),
    };
    is_ours.then_some(()).ok_or(Problem::ForeignOrigin)
}

/// An app host may post only to itself.
fn is_allowed(origin: &[u8], host: Option<&[u8]>, site: &Site) -> bool {
    let Ok(origin) = str::from_utf8(origin) else {
        return false;
    };
    let is_asked = |url: &Url| site.contains(url) && host == Some(url.authority().as_bytes());
    site.cors_origins.iter().any(|listed| listed == origin)
        || Url::parse(origin).is_ok_and(|url| site.trusts(&url) || is_asked(&url))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn passes(origin: Option<&str>, fetch_site: Option<&str>, rest: Evidence) -> bool {
        let evidence = Evidence {
            origin: origin.map(str::as_bytes),
            fetch_site: fetch_site.map(str::as_bytes),
            ..rest
        };
        check(&evidence, &Site::example()).is_ok()
    }

    #[test]
    fn a_foreign_origin_never_passes() {
        for (origin, fetch_site) in [
            (Some("https://x.test"), None),
            (Some("https://x.test"), Some("same-origin")),
            (Some("https://other.app.test"), Some("same-site")),
            (Some("http://app.test"), None),
            (Some("https://wiki.test"), Some("same-site")),
            (Some("null"), Some("cross-site")),
            (None, Some("same-site")),
        ] {
            let all_else = Evidence {
                json: true,
                sent_token: Some("t"),
                own_token: Some("t"),
                ..Evidence::default()
            };
            assert!(
                !passes(origin, fetch_site, all_else),
                "{origin:?} {fetch_site:?}"
            );
        }
    }

    #[test]
    fn the_sites_own_pages_need_no_token() {
        for (origin, fetch_site) in [
            (Some("https://login.app.test:8443"), None),
            (Some("https://a.apps.app.test"), Some("same-site")),
            (Some("https://spa.app.test"), Some("same-site")),
            (Some("null"), Some("same-origin")),
        ] {
            assert!(
                passes(origin, fetch_site, Evidence::default()),
                "{origin:?} {fetch_site:?}"
            );
        }
    }

    #[test]
    fn a_silent_client_needs_the_token_or_json() {
        let with = |sent_token, own_token| Evidence {
            sent_token,
            own_token,
            ..Evidence::default()
        };
        assert!(passes(None, None, with(Some("t"), Some("t"))));
        assert!(passes(
            None,
            None,
            Evidence {
                json: true,
                ..Evidence::default()
            }
        ));
        assert!(!passes(None, None, with(Some("u"), Some("t"))));
        assert!(!passes(None, None, with(None, None)));
    }

    #[test]
    fn a_null_origin_without_fetch_metadata_needs_the_token() {
        let with = |sent_token| Evidence {
            json: true,
            sent_token,
            own_token: Some("t"),
            ..Evidence::default()
        };
        assert!(passes(Some("null"), None, with(Some("t"))));
        assert!(!passes(Some("null"), None, with(Some("u"))));
        assert!(!passes(Some("null"), None, with(None)));
    }
}
