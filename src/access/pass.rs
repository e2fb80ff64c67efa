//! An identity with its response headers made in advance, so that a request only copies them.

use std::borrow::Cow;

use actix_web::{
    http::header::{HeaderName, HeaderValue},
    web::Bytes,
};
use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};
use secrecy::{ExposeSecret, SecretString};

use super::Identity;

/// Bytes outside ASCII are encoded whatever the set says.
const ENCODED: &AsciiSet = &CONTROLS.add(b'%');

static NAMES: [HeaderName; 7] = [
    HeaderName::from_static("x-user-id"),
    HeaderName::from_static("x-user-email"),
    HeaderName::from_static("x-user-role"),
    HeaderName::from_static("x-tenant-id"),
    HeaderName::from_static("x-user-name"),
    HeaderName::from_static("x-user-claims"),
    HeaderName::from_static("x-access-token"),
];

pub struct Pass {
    pub identity: Identity,
    /// In the order of [`NAMES`]. They share one buffer, since a request's time goes to fetching
    /// each separate allocation from memory.
    values: [Option<HeaderValue>; 7],
}

impl Pass {
    pub fn new(identity: Identity, access_token: Option<&SecretString>) -> Self {
        let user_id = identity.user_id.to_string();
        let texts = [
            Some(user_id.as_str()),
            Some(identity.email.as_str()),
            Some(identity.role.as_str()),
            identity.tenant.as_deref(),
            identity.name.as_deref(),
            identity.claims.as_deref(),
            access_token.map(ExposeSecret::expose_secret),
        ]
        .map(|text| encoded(text.unwrap_or_default()));
        let mut buffer = Bytes::from(texts.concat());
        let values = texts.map(|text| header_value(buffer.split_to(text.len())));
        Self { identity, values }
    }

    pub fn headers(&self) -> impl Iterator<Item = (HeaderName, HeaderValue)> {
        let pairs = NAMES.iter().zip(&self.values);
        pairs.filter_map(|(name, value)| value.clone().map(|value| (name.clone(), value)))
    }
}

fn encoded(text: &str) -> Cow<'_, str> {
    let encoded = Cow::from(utf8_percent_encode(text, ENCODED));
    // HTTP drops spaces around a value, which would turn the role "admin " into "admin".
    if encoded.starts_with(' ') || encoded.ends_with(' ') {
        return encoded.replace(' ', "%20").into();
    }
    encoded
}

fn header_value(encoded: Bytes) -> Option<HeaderValue> {
    let mut value = HeaderValue::from_maybe_shared(encoded).ok()?;
    value.set_sensitive(true);
    (!value.is_empty()).then_some(value)
}
