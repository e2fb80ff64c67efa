//! Those of the visitor's own headers that the check reads.

mod authorization;
mod method_override;

pub use authorization::{API_TOKEN_PREFIX, PERSONAL_TOKEN_PREFIX};
use serde::{Deserialize, Serialize};

use crate::cookies::SentCookies;

#[derive(Default, Serialize, Deserialize)]
pub struct RequestHeaders<'a> {
    #[serde(borrow)]
    pub cookies: SentCookies<'a>,
    pub authorization: Option<&'a [u8]>,
    pub accept: Option<&'a [u8]>,
    pub origin: Option<&'a [u8]>,
    pub fetch_site: Option<&'a [u8]>,
    pub fetch_mode: Option<&'a [u8]>,
    pub requested_with: Option<&'a [u8]>,
    pub method_overrides: Vec<&'a [u8]>,
    /// Whether it is a WebSocket handshake.
    pub is_upgrade: bool,
    pub asks_about_method: bool,
    pub upgrades_insecure_requests: bool,
}

impl<'a> RequestHeaders<'a> {
    /// Takes note of one header, whose name is in lower case. Of a repeated one, the first counts.
    pub fn add(&mut self, name: impl AsRef<[u8]>, value: &'a [u8]) {
        match name.as_ref() {
            b"cookie" => self.cookies.add(value),
            b"authorization" => _ = self.authorization.get_or_insert(value),
            b"accept" => _ = self.accept.get_or_insert(value),
            b"origin" => _ = self.origin.get_or_insert(value),
            b"sec-fetch-site" => _ = self.fetch_site.get_or_insert(value),
            b"sec-fetch-mode" => _ = self.fetch_mode.get_or_insert(value),
            b"x-requested-with" => _ = self.requested_with.get_or_insert(value),
            b"x-http-method-override" | b"x-http-method" | b"x-method-override" => {
                self.method_overrides.push(value);
            }
            // Some proxies drop `Upgrade` on the way here, but no handshake works without the others.
            b"upgrade" | b"sec-websocket-key" | b"sec-websocket-version" => self.is_upgrade = true,
            b"access-control-request-method" => self.asks_about_method = true,
            b"upgrade-insecure-requests" => self.upgrades_insecure_requests = true,
            _ => {}
        }
    }

    pub fn is_cross_site(&self) -> bool {
        self.fetch_site == Some(b"cross-site")
    }

    /// Whether a person is waiting for a page, rather than a script for data.
    pub fn is_navigation(&self) -> bool {
        !self.is_upgrade
            && match self.fetch_mode {
                Some(b"navigate") => true,
                // A navigation that a service worker passes on loses its mode, but not this header.
                Some(_) => self.upgrades_insecure_requests && self.asks_for_a_page(),
                // Browsers send fetch metadata to secure origins only.
                None => self.asks_for_a_page(),
            }
    }

    /// A stricter test, for where programs are expected. Some of them accept HTML, as pip does, but
    /// only a browser sends one of these two headers.
    pub fn is_surely_navigation(&self) -> bool {
        self.is_navigation() && (self.fetch_mode.is_some() || self.upgrades_insecure_requests)
    }

    fn asks_for_a_page(&self) -> bool {
        let accept = self.accept.and_then(|accept| str::from_utf8(accept).ok());
        // Android's web views send this header with every page too, but with their app's name.
        let is_from_script =
            (self.requested_with).is_some_and(|by| by.eq_ignore_ascii_case(b"XMLHttpRequest"));
        accept.is_some_and(|accept| accept.contains("text/html")) && !is_from_script
    }
}
