//! The cookie of a partner's user. It has to work in another site's frame, so it is partitioned.

use actix_web::http::header::{HeaderMap, HeaderValue};
use cookie::{Cookie, SameSite};
use secrecy::ExposeSecret;

use super::{cookies, request::Original, service::Service};
use crate::{
    auth::session::{Carrier, SessionId},
    domain::outage::Outage,
    infra::config::Site,
};

fn name(site: &Site) -> String {
    format!("{}-partner", site.cookie_name)
}

pub fn session_id(cookie: &[u8], service: &Service) -> Option<SessionId> {
    let value = cookies::value_if_named(cookie, &name(&service.site))?;
    SessionId::parse(value, Carrier::PartnerCookie, &service.keyring)
}

/// The ids that we issued among the request's cookies, live or not.
pub fn session_ids(headers: &HeaderMap, service: &Service) -> Vec<SessionId> {
    cookies::scan(headers)
        .filter_map(|cookie| session_id(cookie, service))
        .collect()
}

pub fn session(id: &SessionId, asked: &Original) -> Result<HeaderValue, Outage> {
    let value = id.encode(Carrier::PartnerCookie, &asked.service.keyring);
    let cookie = cookies::with_attributes(value.expose_secret(), &asked.service.site);
    partitioned(cookie, asked)
}

pub fn removal(asked: &Original) -> Result<HeaderValue, Outage> {
    partitioned(cookies::removal(&asked.service.site), asked)
}

/// As a `Set-Cookie` value, since actix-web's cookies lack the last attribute.
fn partitioned(mut cookie: Cookie, asked: &Original) -> Result<HeaderValue, Outage> {
    if asked.app_origin().is_some() {
        cookie.unset_domain();
    }
    cookie.set_name(name(&asked.service.site));
    cookie.set_same_site(SameSite::None);
    cookie.set_secure(true);
    HeaderValue::try_from(format!("{cookie}; Partitioned")).map_err(Outage::internal)
}
