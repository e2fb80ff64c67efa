//! The cookie that remembers who last signed in on a browser, so that a change of user is noticed
//! without a logout. It outlives the session, and opens nothing.

use actix_web::http::header::HeaderMap;
use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};
use cookie::Cookie;
use uuid::Uuid;

use super::{cookies, host_cookies, request::Original};
use crate::{domain::keyring::Purpose, infra::config::Site};

/// What its name adds to that of the session cookie.
const SUFFIX: &str = "-user";
const GENERATION_LENGTH: usize = 12;

/// A stored format: these fields, separated by dots.
struct LastUser<'a> {
    /// A keyed tag of the user's id. It is empty if the user is not known.
    tag: &'a [u8],
    /// New at each change of user. It is empty on a browser that has had only one.
    signed_in: &'a [u8],
    /// New at each login, for the time after that session has ended.
    signed_out: &'a [u8],
}

impl<'a> LastUser<'a> {
    fn parse(cookie: &'a [u8], site: &Site) -> Option<Self> {
        let rest = cookie.strip_prefix(site.cookie_name.as_bytes())?;
        let mut fields = cookies::value_if_named(rest, SUFFIX)?
            .strip_prefix(cookies::OURS.as_bytes())?
            .split(|&byte| byte == b'.');
        Some(Self {
            tag: fields.next()?,
            signed_in: fields.next()?,
            signed_out: fields.next()?,
        })
    }

    fn among(headers: &'a HeaderMap, site: &Site) -> Option<Self> {
        cookies::scan(headers).find_map(|cookie| Self::parse(cookie, site))
    }
}

pub fn is_one(cookie: &[u8], site: &Site) -> bool {
    cookie.is_ascii() && LastUser::parse(cookie, site).is_some()
}

/// Names the time for which the browser has been this user's, or nobody's. Apps' cookies from before
/// it are someone else's. `None` if there was no such time.
pub fn generation<'a>(headers: &'a HeaderMap, site: &Site, is_signed_in: bool) -> Option<&'a str> {
    let last = LastUser::among(headers, site)?;
    as_generation(match is_signed_in {
        true => last.signed_in,
        false => last.signed_out,
    })
}

pub fn as_generation(text: &[u8]) -> Option<&str> {
    let is_one = text.len() == GENERATION_LENGTH && text.iter().all(u8::is_ascii_hexdigit);
    str::from_utf8(text).ok().filter(|_| is_one)
}

fn new_generation() -> String {
    format!("{:0GENERATION_LENGTH$x}", rand::random::<u64>() >> 16)
}

/// For the answer that gives this host a session of `user`.
pub fn after_login(user: Uuid, asked: &Original) -> Cookie<'static> {
    let (site, keyring) = (&asked.service.site, &asked.service.keyring);
    let is_same = |last: &LastUser| {
        let tag = BASE64_URL_SAFE_NO_PAD.decode(last.tag).unwrap_or_default();
        keyring.has_tagged(Purpose::LastUser, user.as_bytes(), &tag)
    };
    let generation = match LastUser::among(asked.request.headers(), site) {
        Some(last) if is_same(&last) => as_generation(last.signed_in).unwrap_or_default().into(),
        None if !has_a_session_cookie(asked) => String::new(),
        _ => new_generation(),
    };
    let tag: Vec<u8> = keyring.tag(Purpose::LastUser, user.as_bytes()).collect();
    cookie(&BASE64_URL_SAFE_NO_PAD.encode(tag), &generation, asked)
}

/// For a browser that has a session but lacks this cookie. Whoever comes next counts as another user.
pub fn after_logout(asked: &Original) -> Option<Cookie<'static>> {
    let is_known = LastUser::among(asked.request.headers(), &asked.service.site).is_some();
    (!is_known && has_a_session_cookie(asked)).then(|| cookie("", "", asked))
}

fn has_a_session_cookie(asked: &Original) -> bool {
    cookies::scan(asked.request.headers()).any(|cookie| {
        cookies::session_id(cookie, asked.service).is_some()
            || host_cookies::is_own(cookie, &asked.service.site)
    })
}

/// It goes wherever the cookie of the session goes.
fn cookie(tag: &str, generation: &str, asked: &Original) -> Cookie<'static> {
    let site = &asked.service.site;
    let value = format!("{}{tag}.{generation}.{}", cookies::OURS, new_generation());
    let mut cookie = cookies::with_attributes(&value, site);
    cookie.set_name(site.cookie_name.clone() + SUFFIX);
    cookie.set_max_age(cookies::LONGEST_LIFE);
    if asked.app_origin().is_some() {
        cookie.unset_domain();
    }
    cookie
}
