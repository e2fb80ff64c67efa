//! Our cookies: reading them from a request, and making them for a response. This file has the
//! session cookie, and each other kind has a file of its own.

mod app;
mod host;
pub mod last_user;
mod partner;

use std::{sync::Arc, time::Duration};

pub use app::AppCookies;
use cookie::{Cookie, SameSite};
use secrecy::ExposeSecret;
use vestibule_common::cookies;
pub use vestibule_common::cookies::{SentCookies, value_if_named};

use super::{
    hand_over::HostCookieCache,
    session::{Carrier, SessionId},
};
use crate::{domain::keyring::Keyring, infra::config::Site};

/// Browsers keep no cookie for longer.
const LONGEST_LIFE: cookie::time::Duration = cookie::time::Duration::days(400);

pub struct Cookies {
    site: Arc<Site>,
    keyring: Arc<Keyring>,
    partner_name: String,
    host_cookies: HostCookieCache,
}

impl Cookies {
    pub fn new(site: Arc<Site>, keyring: Arc<Keyring>, cache_size: u64) -> Self {
        Self {
            partner_name: format!("{}-partner", site.cookie_name),
            host_cookies: HostCookieCache::new(cache_size),
            site,
            keyring,
        }
    }

    /// The ids that we issued among the session cookies, whether their sessions are live or not.
    pub fn session_ids(&self, sent: &SentCookies) -> Vec<SessionId> {
        self.ids(sent, &self.site.cookie_name, Carrier::Cookie)
    }

    fn ids(&self, sent: &SentCookies, name: &str, carrier: Carrier) -> Vec<SessionId> {
        sent.values_of(name)
            .filter_map(|value| SessionId::parse(value, carrier, &self.keyring))
            .collect()
    }

    /// The cookie ends with the browser unless it is `remembered_for` a time.
    pub fn session(&self, id: &SessionId, remembered_for: Option<Duration>) -> Cookie<'static> {
        let value = id.encode(Carrier::Cookie, &self.keyring);
        let mut cookie = self.with_attributes(value.expose_secret());
        cookie.set_max_age(remembered_for.and_then(|time| time.try_into().ok()));
        cookie
    }

    pub fn session_removal(&self) -> Cookie<'static> {
        removal(self.with_attributes(""))
    }

    /// A session cookie with this value. The other kinds are made from it.
    fn with_attributes(&self, value: &str) -> Cookie<'static> {
        let mut cookie = Cookie::build(self.site.cookie_name.clone(), value.to_owned())
            .path("/")
            .http_only(true)
            .same_site(SameSite::Lax)
            .secure(self.site.is_https())
            .finish();
        if let Some(domain) = &self.site.cookie_domain {
            cookie.set_domain(domain.clone());
        }
        cookie
    }
}

/// Browsers remove a cookie only if the removal has the attributes that set it.
fn removal(mut cookie: Cookie<'static>) -> Cookie<'static> {
    cookie.make_removal();
    cookie
}

/// Whether a cookie must be kept from apps.
pub fn is_ours(cookie: &[u8], site: &Site) -> bool {
    cookies::is_ours(cookie) || value_if_named(cookie, &site.cookie_name).is_some()
}
