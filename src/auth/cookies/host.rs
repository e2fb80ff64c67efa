//! The two cookies of an app host: its own, and the state of a hand-over. Both are for that host
//! alone, and under https no other host can set them.

use std::{sync::Arc, time::SystemTime};

use cookie::Cookie;
use secrecy::ExposeSecret;

use super::{Cookies, SentCookies, removal};
use crate::{
    auth::hand_over::{HostCookie, LIFETIME, Offer, OnHost, StateSecret},
    domain::{outage::Outage, token::Encrypted},
    infra::clock,
};

const HOST: &str = "__Host-vestibule-host";
const STATE: &str = "__Host-vestibule-state";

impl Cookies {
    /// The cookie that we issued for `host`, live or not. Of two, one was planted, so neither counts.
    pub fn host_cookie(&self, sent: &SentCookies, host: &str) -> Option<Arc<OnHost>> {
        let mut genuine = sent.values_of(self.name(HOST)).filter_map(|text| {
            let open = || {
                HostCookie::from_token(text, host, &self.keyring, clock::now())
                    .filter(|_| self.site.is_app_host(host))
            };
            self.host_cookies.get_or(text, host, open)
        });
        genuine.next().filter(|_| genuine.next().is_none())
    }

    pub(super) fn has_host_cookie(&self, sent: &SentCookies) -> bool {
        sent.values_of(self.name(HOST)).next().is_some()
    }

    pub fn offered(&self, offer: &Offer, host: &str) -> Result<Cookie<'static>, Outage> {
        let value = offer.cookie.to_token(host, &self.keyring)?;
        let mut cookie = self.host_only(HOST, &value);
        let left = |end: SystemTime| end.duration_since(clock::now()).ok()?.try_into().ok();
        cookie.set_max_age(offer.remembered_until.and_then(left));
        Ok(cookie)
    }

    pub fn host_removal(&self) -> Cookie<'static> {
        removal(self.host_only(HOST, ""))
    }

    pub fn state_secret(&self, sent: &SentCookies) -> Option<StateSecret> {
        sent.values_of(self.name(STATE))
            .find_map(StateSecret::parse)
    }

    /// A finished hand-over leaves this cookie to expire, since another tab may still need it.
    pub fn state(&self, secret: &StateSecret) -> Cookie<'static> {
        let mut cookie = self.host_only(STATE, secret.encode().expose_secret());
        cookie.set_max_age(LIFETIME.try_into().ok());
        cookie
    }

    pub fn state_removal(&self) -> Cookie<'static> {
        removal(self.host_only(STATE, ""))
    }

    fn host_only(&self, secure_name: &'static str, value: &str) -> Cookie<'static> {
        let mut cookie = self.with_attributes(value);
        cookie.set_name(self.name(secure_name));
        cookie.unset_domain();
        cookie
    }

    fn name(&self, secure_name: &'static str) -> &'static str {
        match self.site.is_https() {
            true => secure_name,
            false => secure_name.trim_start_matches("__Host-"),
        }
    }
}
