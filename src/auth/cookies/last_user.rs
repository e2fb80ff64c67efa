//! The cookie that remembers who last signed in on a browser, so that a change of user is noticed
//! without a logout. It outlives the session, and opens nothing.

use cookie::Cookie;
use uuid::Uuid;

use super::{Cookies, LONGEST_LIFE, SentCookies, value_if_named};
use crate::{
    domain::{
        keyring::Purpose,
        token::{COOKIE_PREFIX, TaggedToken},
    },
    infra::config::Site,
};

/// The cookie's name is that of the session cookie with this added.
const SUFFIX: &str = "-user";
const USER_TAG: TaggedToken<0> = TaggedToken::new(Purpose::LastUser, "");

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
        let mut fields = value_if_named(rest, SUFFIX)?
            .strip_prefix(COOKIE_PREFIX.as_bytes())?
            .split(|&byte| byte == b'.');
        Some(Self {
            tag: fields.next()?,
            signed_in: fields.next()?,
            signed_out: fields.next()?,
        })
    }

    fn among(sent: &SentCookies<'a>, site: &Site) -> Option<Self> {
        sent.iter().find_map(|cookie| Self::parse(cookie, site))
    }
}

/// Names the time for which the browser has been this user's, or nobody's. Apps' cookies from before
/// it are someone else's. `None` if there was no such time.
pub fn generation<'a>(sent: &SentCookies<'a>, site: &Site, is_signed_in: bool) -> Option<&'a str> {
    let last = LastUser::among(sent, site)?;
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

impl Cookies {
    /// The cookie for a response that gives this host a session of `user`.
    pub fn last_user_after_login(
        &self,
        user: Uuid,
        sent: &SentCookies,
        on_app_host: bool,
    ) -> Cookie<'static> {
        let is_same = |tag| USER_TAG.verify(tag, user.as_bytes(), &self.keyring) == Some([]);
        let generation = match LastUser::among(sent, &self.site) {
            Some(last) if is_same(last.tag) => {
                as_generation(last.signed_in).unwrap_or_default().into()
            }
            None if !self.has_a_session(sent) => String::new(),
            _ => new_generation(),
        };
        let tag = USER_TAG.encode(&[], user.as_bytes(), &self.keyring);
        self.last_user(&tag, &generation, on_app_host)
    }

    /// Only for a browser that has a session but lacks this cookie. Whoever signs in next then counts
    /// as another user.
    pub fn last_user_after_logout(
        &self,
        sent: &SentCookies,
        on_app_host: bool,
    ) -> Option<Cookie<'static>> {
        let is_known = LastUser::among(sent, &self.site).is_some();
        (!is_known && self.has_a_session(sent)).then(|| self.last_user("", "", on_app_host))
    }

    fn has_a_session(&self, sent: &SentCookies) -> bool {
        !self.session_ids(sent).is_empty() || self.has_host_cookie(sent)
    }

    /// The cookie reaches the same hosts as the one that holds the session.
    fn last_user(&self, tag: &str, generation: &str, on_app_host: bool) -> Cookie<'static> {
        let value = format!("{COOKIE_PREFIX}{tag}.{generation}.{}", new_generation());
        let mut cookie = self.with_attributes(&value);
        cookie.set_name(self.site.cookie_name.clone() + SUFFIX);
        cookie.set_max_age(LONGEST_LIFE);
        if on_app_host {
            cookie.unset_domain();
        }
        cookie
    }
}
