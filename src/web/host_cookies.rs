//! The two cookies of an app host: its own, and the state of a hand-over. Both are for that host
//! alone, and under https no other host can set them.

use std::{sync::Arc, time::SystemTime};

use actix_web::http::header::HeaderMap;
use cookie::Cookie;
use secrecy::ExposeSecret;

use super::{cookies, service::Service};
use crate::{
    auth::hand_over::{HostCookie, LIFETIME, Offer, OnHost, StateSecret},
    domain::outage::Outage,
    infra::{clock, config::Site},
};

const OWN: &str = "__Host-vestibule-host";
const STATE: &str = "__Host-vestibule-state";

fn name(secure_name: &'static str, site: &Site) -> &'static str {
    match site.is_https() {
        true => secure_name,
        false => secure_name.trim_start_matches("__Host-"),
    }
}

pub fn is_one(cookie: &[u8], site: &Site) -> bool {
    is_own(cookie, site) || cookies::value_if_named(cookie, name(STATE, site)).is_some()
}

pub fn is_own(cookie: &[u8], site: &Site) -> bool {
    cookies::value_if_named(cookie, name(OWN, site)).is_some()
}

/// The cookie that we issued for `host`, live or not. Of two, one was planted, so neither counts.
pub fn own(headers: &HeaderMap, host: &str, service: &Service) -> Option<Arc<OnHost>> {
    let (site, opened) = (&service.site, &service.hand_overs.as_ref()?.opened);
    let name = name(OWN, site);
    let mut sound = cookies::scan(headers).filter_map(|cookie| {
        let text = cookies::value_if_named(cookie, name)?;
        let open =
            || HostCookie::open(text, host, &service.keyring).filter(|_| site.is_app_host(host));
        opened.get_or(text, host, open)
    });
    sound.next().filter(|_| sound.next().is_none())
}

pub fn state_secret(headers: &HeaderMap, site: &Site) -> Option<StateSecret> {
    let name = name(STATE, site);
    cookies::scan(headers)
        .find_map(|cookie| StateSecret::parse(cookies::value_if_named(cookie, name)?))
}

pub fn offered(offer: &Offer, host: &str, service: &Service) -> Result<Cookie<'static>, Outage> {
    let value = offer.cookie.encrypt(host, &service.keyring)?;
    let mut cookie = host_only(OWN, value.expose_secret(), &service.site);
    let left = |end: SystemTime| end.duration_since(clock::now()).ok()?.try_into().ok();
    cookie.set_max_age(offer.remembered_until.and_then(left));
    Ok(cookie)
}

/// It is left to run out, since another tab may still need it.
pub fn state(secret: &StateSecret, site: &Site) -> Cookie<'static> {
    let mut cookie = host_only(STATE, secret.encode().expose_secret(), site);
    cookie.set_max_age(LIFETIME.try_into().ok());
    cookie
}

pub fn removal(site: &Site) -> Cookie<'static> {
    removal_of(OWN, site)
}

pub fn state_removal(site: &Site) -> Cookie<'static> {
    removal_of(STATE, site)
}

fn removal_of(secure_name: &'static str, site: &Site) -> Cookie<'static> {
    let mut cookie = host_only(secure_name, "", site);
    cookie.make_removal();
    cookie
}

fn host_only(secure_name: &'static str, value: &str, site: &Site) -> Cookie<'static> {
    let mut cookie = cookies::with_attributes(value, site);
    cookie.set_name(name(secure_name, site));
    cookie.unset_domain();
    cookie
}
