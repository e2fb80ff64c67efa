//! An identity with its response headers made in advance, so that a request only copies them.

use actix_web::http::header::{HeaderName, HeaderValue};
use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};
use secrecy::{ExposeSecret, SecretString};

use super::Identity;

/// Bytes outside ASCII are encoded whatever the set says.
const ENCODED: &AsciiSet = &CONTROLS.add(b'%');

const USER_ID: HeaderName = HeaderName::from_static("x-user-id");
const EMAIL: HeaderName = HeaderName::from_static("x-user-email");
const ROLE: HeaderName = HeaderName::from_static("x-user-role");
const ACCESS_TOKEN: HeaderName = HeaderName::from_static("x-access-token");
const TENANT: HeaderName = HeaderName::from_static("x-tenant-id");
const NAME: HeaderName = HeaderName::from_static("x-user-name");
const CLAIMS: HeaderName = HeaderName::from_static("x-user-claims");

pub struct Pass {
    pub identity: Identity,
    pub headers: Box<[(HeaderName, HeaderValue)]>,
}

impl Pass {
    pub fn new(identity: Identity, access_token: Option<&SecretString>) -> Self {
        let user_id = identity.user_id.to_string();
        let texts = [
            (USER_ID, Some(user_id.as_str())),
            (EMAIL, Some(identity.email.as_str())),
            (ROLE, Some(identity.role.as_str())),
            (ACCESS_TOKEN, access_token.map(ExposeSecret::expose_secret)),
            (TENANT, identity.tenant.as_deref()),
            (NAME, identity.name.as_deref()),
            (CLAIMS, identity.claims.as_deref()),
        ];
        let headers = texts
            .into_iter()
            .filter_map(|(name, text)| Some((name, header_value(text?)?)))
            .collect();
        Self { identity, headers }
    }
}

fn header_value(text: &str) -> Option<HeaderValue> {
    let mut encoded = utf8_percent_encode(text, ENCODED).to_string();
    // HTTP drops spaces around a value, which would turn the role "admin " into "admin".
    if encoded.starts_with(' ') || encoded.ends_with(' ') {
        encoded = encoded.replace(' ', "%20");
    }
    let mut value = HeaderValue::from_str(&encoded)
        .ok()
        .filter(|value| !value.is_empty())?;
    value.set_sensitive(true);
    Some(value)
}
