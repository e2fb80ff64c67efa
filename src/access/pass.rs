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

/// Stands for "no user name", where no header would mean the email address. No encoded text looks so.
const NO_USERNAME: &str = "%";

const EMAIL: usize = 1;
const NAME: usize = 4;
const USERNAME: usize = 7;
static NAMES: [HeaderName; 8] = [
    HeaderName::from_static("x-user-id"),
    HeaderName::from_static("x-user-email"),
    HeaderName::from_static("x-user-role"),
    HeaderName::from_static("x-tenant-id"),
    HeaderName::from_static("x-user-name"),
    HeaderName::from_static("x-user-claims"),
    HeaderName::from_static("x-access-token"),
    HeaderName::from_static("x-vestibule-username"),
];

pub struct Pass {
    pub identity: Identity,
    /// In the order of [`NAMES`]. They share one buffer, since a request's time goes to fetching
    /// each separate allocation from memory.
    values: [Option<HeaderValue>; 8],
}

impl Pass {
    pub fn new(identity: Identity, access_token: Option<&SecretString>) -> Self {
        let user_id = identity.user_id.to_string();
        let username = identity.username();
        let mut texts = [
            Some(user_id.as_str()),
            Some(identity.email.as_str()),
            Some(identity.role.as_str()),
            identity.tenant.as_deref(),
            identity.name.as_deref(),
            identity.claims.as_deref(),
            access_token.map(ExposeSecret::expose_secret),
            username.as_deref(),
        ]
        .map(|text| encoded(text.unwrap_or_default()));
        if username.as_deref() == Some("") {
            texts[USERNAME] = NO_USERNAME.into();
        }
        let mut buffer = Bytes::from(texts.concat());
        let values = texts.map(|text| header_value(buffer.split_to(text.len())));
        Self { identity, values }
    }

    pub fn headers(&self) -> impl Iterator<Item = (HeaderName, HeaderValue)> {
        let pairs = NAMES.iter().zip(&self.values);
        pairs.filter_map(|(name, value)| value.clone().map(|value| (name.clone(), value)))
    }

    /// What `remote-user.conf` sets, for proxies that can only copy headers.
    pub fn remote_headers(&self) -> impl Iterator<Item = (HeaderName, HeaderValue)> {
        let user = self.values[USERNAME]
            .as_ref()
            .or(self.values[EMAIL].as_ref());
        let pairs = [
            ("remote-user", user.filter(|&user| user != NO_USERNAME)),
            ("remote-email", self.values[EMAIL].as_ref()),
            ("remote-name", self.values[NAME].as_ref()),
        ];
        pairs
            .into_iter()
            .filter_map(|(name, value)| Some((HeaderName::from_static(name), value?.clone())))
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
