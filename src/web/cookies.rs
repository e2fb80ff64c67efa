//! The session cookie.
//!
//! The header is scanned as bytes: the usual parser loses every cookie to one neighbour that is
//! not UTF-8, and a browser may hold several cookies of our name.

use std::time::Duration;

use actix_web::http::header::{COOKIE, HeaderMap, HeaderValue};
use cookie::{Cookie, SameSite};
use secrecy::ExposeSecret;

use super::service::Service;
use crate::{
    auth::session::{Carrier, SessionId},
    infra::config::Site,
};

/// How the session cookie's value begins. No app gets a cookie whose value begins so, whatever its name.
pub const OURS: &str = "vst1.";
/// Browsers keep no cookie for longer.
pub const LONGEST_LIFE: cookie::time::Duration = cookie::time::Duration::days(400);

/// Each cookie as it was sent: `name=value`, or whatever else stands between semicolons.
pub fn scan(headers: &HeaderMap) -> impl Iterator<Item = &[u8]> {
    let cookies = headers
        .get_all(COOKIE)
        .flat_map(|header| header.as_bytes().split(|&byte| byte == b';'));
    cookies
        .map(<[u8]>::trim_ascii)
        .filter(|cookie| !cookie.is_empty())
}

pub fn value_if_named<'a>(cookie: &'a [u8], name: &str) -> Option<&'a [u8]> {
    Some(
        cookie
            .strip_prefix(name.as_bytes())?
            .trim_ascii_start()
            .strip_prefix(b"=")?
            .trim_ascii_start(),
    )
}

pub fn session_id(cookie: &[u8], service: &Service) -> Option<SessionId> {
    SessionId::parse(
        value_if_named(cookie, &service.site.cookie_name)?,
        Carrier::Cookie,
        &service.keyring,
    )
}

/// The ids that we issued among the request's cookies, live or not.
pub fn session_ids(headers: &HeaderMap, service: &Service) -> Vec<SessionId> {
    scan(headers)
        .filter_map(|cookie| session_id(cookie, service))
        .collect()
}

pub fn is_ours(cookie: &[u8], site: &Site) -> bool {
    let names = [&site.cookie_name, site.login_cookie_name()];
    let value = cookie.splitn(2, |&byte| byte == b'=').nth(1);
    names
        .iter()
        .any(|name| value_if_named(cookie, name).is_some())
        || value.is_some_and(|value| value.trim_ascii_start().starts_with(OURS.as_bytes()))
}

/// The `Cookie` header without any of ours, for proxies that cannot filter it themselves.
pub fn of_others(headers: &HeaderMap, site: &Site) -> Option<HeaderValue> {
    let others: Vec<&[u8]> = scan(headers).filter(|it| !is_ours(it, site)).collect();
    HeaderValue::from_bytes(&others.join(&b"; "[..])).ok()
}

/// It ends with the browser unless it is `remembered_for` a time.
pub fn session(
    id: &SessionId,
    remembered_for: Option<Duration>,
    service: &Service,
) -> Cookie<'static> {
    let value = id.encode(Carrier::Cookie, &service.keyring);
    let mut cookie = with_attributes(value.expose_secret(), &service.site);
    cookie.set_max_age(remembered_for.and_then(|time| time.try_into().ok()));
    cookie
}

/// Browsers remove a cookie only for the same attributes that set it.
pub fn removal(site: &Site) -> Cookie<'static> {
    let mut cookie = with_attributes("", site);
    cookie.make_removal();
    cookie
}

pub(super) fn with_attributes(value: &str, site: &Site) -> Cookie<'static> {
    let cookie = Cookie::build(site.cookie_name.clone(), value.to_owned());
    let mut cookie = cookie
        .path("/")
        .http_only(true)
        .same_site(SameSite::Lax)
        .secure(site.is_https())
        .finish();
    if let Some(domain) = &site.cookie_domain {
        cookie.set_domain(domain.clone());
    }
    cookie
}

#[cfg(test)]
mod tests {
    use proptest::{collection::vec, prelude::*, sample::Index};

    use super::*;

    /// Any bytes that a header can hold, as cookies that are not named `sid`.
    fn neighbours() -> impl Strategy<Value = Vec<Vec<u8>>> {
        let byte = prop_oneof![0x20..0x7F_u8, 0x80..=0xFF_u8]
            .prop_filter("a separator", |&byte| byte != b';');
        let lookalikes = prop::sample::select(vec![
            &b"xsid=1"[..],
            b"sid2=1",
            b"a=sid=1",
            b"sid",
            b"SID=1",
            b"a=\"",
        ]);
        let other =
            vec(byte, 0..40).prop_filter("ours", |bytes| !bytes.trim_ascii().starts_with(b"sid"));
        vec(prop_oneof![other, lookalikes.prop_map(Vec::from)], 0..12)
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn our_cookie_and_only_it_is_found_among_any_neighbours(
            mut cookies in neighbours(),
            value in "[A-Za-z0-9._-]{1,70}",
            at: Index,
            per_header in 1..14_usize,
        ) {
            cookies.insert(at.index(cookies.len() + 1), format!("sid={value}").into_bytes());
            let mut headers = HeaderMap::new();
            for group in cookies.chunks(per_header) {
                headers.append(COOKIE, HeaderValue::from_bytes(&group.join(&b"; "[..])).unwrap());
            }
            let found: Vec<_> = scan(&headers).filter_map(|cookie| value_if_named(cookie, "sid")).collect();
            prop_assert_eq!(found, [value.as_bytes()]);
        }
    }
}
