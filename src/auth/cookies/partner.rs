//! The cookie of a partner's user. It has to work in another site's frame, so it is partitioned.
//!
//! It is made as a `Set-Cookie` value, since the cookie crate lacks that attribute.

use cookie::{Cookie, SameSite, time::Duration};
use http::HeaderValue;
use secrecy::ExposeSecret;

use super::{Cookies, SentCookies};
use crate::{
    auth::session::{Carrier, SessionId},
    domain::{outage::Outage, token::COOKIE_PREFIX},
};

impl Cookies {
    /// The ids that we issued among the partner's cookies, whether their sessions are live or not.
    pub fn partner_ids(&self, sent: &SentCookies) -> Vec<SessionId> {
        self.ids(sent, &self.partner_name, Carrier::PartnerCookie)
    }

    pub fn partner(&self, id: &SessionId, on_app_host: bool) -> Result<HeaderValue, Outage> {
        let value = id.encode(Carrier::PartnerCookie, &self.keyring);
        let cookie = self.with_attributes(value.expose_secret());
        partitioned(&self.partner_name, cookie, on_app_host)
    }

    pub fn partner_removal(&self, on_app_host: bool) -> Result<HeaderValue, Outage> {
        partitioned(&self.partner_name, self.session_removal(), on_app_host)
    }

    /// A cookie without a meaning, which a browser keeps only where it would keep the partner's.
    pub fn partner_test(&self, on_app_host: bool) -> Result<HeaderValue, Outage> {
        let mut cookie = self.with_attributes(COOKIE_PREFIX);
        cookie.set_max_age(Duration::MINUTE);
        partitioned(&self.partner_test_name(), cookie, on_app_host)
    }

    /// Whether the request shows that the browser keeps partitioned cookies here.
    pub fn keeps_partitioned(&self, sent: &SentCookies) -> bool {
        let is_sent = |name: &str| sent.values_of(name).next().is_some();
        is_sent(&self.partner_name) || is_sent(&self.partner_test_name())
    }

    fn partner_test_name(&self) -> String {
        format!("{}-test", self.partner_name)
    }
}

fn partitioned(name: &str, mut cookie: Cookie, on_app_host: bool) -> Result<HeaderValue, Outage> {
    if on_app_host {
        cookie.unset_domain();
    }
    cookie.set_name(name.to_owned());
    cookie.set_same_site(SameSite::None);
    cookie.set_secure(true);
    HeaderValue::try_from(format!("{cookie}; Partitioned")).map_err(Outage::internal)
}
