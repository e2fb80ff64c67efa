//! The cookie of a partner's user. It has to work in another site's frame, so it is partitioned.
//!
//! It is made as a `Set-Cookie` value, since the cookie crate lacks that attribute.

use cookie::{Cookie, SameSite};
use http::HeaderValue;
use secrecy::ExposeSecret;

use super::{Cookies, SentCookies};
use crate::{
    auth::session::{Carrier, SessionId},
    domain::outage::Outage,
};

impl Cookies {
    /// The ids that we issued among the partner's cookies, whether their sessions are live or not.
    pub fn partner_ids(&self, sent: &SentCookies) -> Vec<SessionId> {
        self.ids(sent, &self.partner_name, Carrier::PartnerCookie)
    }

    pub fn partner(&self, id: &SessionId, on_app_host: bool) -> Result<HeaderValue, Outage> {
        let value = id.encode(Carrier::PartnerCookie, &self.keyring);
        self.partitioned(self.with_attributes(value.expose_secret()), on_app_host)
    }

    pub fn partner_removal(&self, on_app_host: bool) -> Result<HeaderValue, Outage> {
        self.partitioned(self.session_removal(), on_app_host)
    }

    fn partitioned(&self, mut cookie: Cookie, on_app_host: bool) -> Result<HeaderValue, Outage> {
        if on_app_host {
            cookie.unset_domain();
        }
        cookie.set_name(self.partner_name.clone());
        cookie.set_same_site(SameSite::None);
        cookie.set_secure(true);
        HeaderValue::try_from(format!("{cookie}; Partitioned")).map_err(Outage::internal)
    }
}
