//! An identity with its response headers made in advance, so that a request only copies them.

use std::{
    borrow::Cow,
    sync::{Arc, OnceLock},
};

use bytes::Bytes;
use http::{HeaderName, HeaderValue};
use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};
use secrecy::{ExposeSecret, SecretString};
use strum::{EnumCount, VariantArray};

use super::{Identity, IdentityKind};

/// Bytes outside ASCII are encoded whatever the set says.
const ENCODED: &AsciiSet = &CONTROLS.add(b'%');

#[derive(Clone, Copy, EnumCount, VariantArray)]
enum IdentityHeader {
    Id,
    Email,
    Role,
    Groups,
    Tenant,
    Name,
    Claims,
    AccessToken,
    Username,
    Caller,
}

impl IdentityHeader {
    fn header(self) -> HeaderName {
        match self {
            Self::Id => const { HeaderName::from_static("x-user-id") },
            Self::Email => const { HeaderName::from_static("x-user-email") },
            Self::Role => const { HeaderName::from_static("x-user-role") },
            Self::Groups => const { HeaderName::from_static("x-user-groups") },
            Self::Tenant => const { HeaderName::from_static("x-tenant-id") },
            Self::Name => const { HeaderName::from_static("x-user-name") },
            Self::Claims => const { HeaderName::from_static("x-user-claims") },
            Self::AccessToken => const { HeaderName::from_static("x-access-token") },
            Self::Username => const { HeaderName::from_static("x-vestibule-username") },
            Self::Caller => const { HeaderName::from_static("x-vestibule-caller") },
        }
    }

    /// The header's value, or nothing.
    fn text<'a>(self, identity: &'a Identity, token: Option<&'a SecretString>) -> Cow<'a, str> {
        let optional = |text: Option<&'a str>| encoded(text.unwrap_or_default());
        match self {
            Self::Id => identity.user_id.to_string().into(),
            Self::Email => encoded(&identity.email),
            Self::Role => encoded(&identity.role),
            Self::Groups => encoded_list(&identity.groups).into(),
            Self::Tenant => optional(identity.tenant.as_deref()),
            Self::Name => optional(identity.name.as_deref()),
            Self::Claims => optional(identity.claims.as_deref()),
            Self::AccessToken => optional(token.map(ExposeSecret::expose_secret)),
            Self::Username => encoded(&identity.username().unwrap_or_default())
                .into_owned()
                .into(),
            Self::Caller => optional(identity.kind.abilities().label),
        }
    }
}

pub struct IdentityHeaders {
    pub identity: Identity,
    /// One for each [`IdentityHeader`]. They share one buffer, since a request's time goes to fetching each
    /// separate allocation from memory.
    values: [Option<HeaderValue>; IdentityHeader::COUNT],
    link_holders: OnceLock<Arc<Self>>,
}

impl IdentityHeaders {
    pub fn new(identity: Identity, access_token: Option<&SecretString>) -> Self {
        let fields = IdentityHeader::VARIANTS.iter();
        let texts: Vec<_> = fields
            .map(|field| field.text(&identity, access_token))
            .collect();
        let mut buffer = Bytes::from(texts.concat());
        let values = std::array::from_fn(|at| header_value(buffer.split_to(texts.get(at)?.len())));
        Self {
            identity,
            values,
            link_holders: OnceLock::new(),
        }
    }

    /// The headers for whoever holds one of this user's shared links: the same identity, marked as a
    /// link, without the access token. They are made once, so that they are also signed once.
    pub fn for_link_holder(&self) -> Arc<Self> {
        Arc::clone(self.link_holders.get_or_init(|| {
            let identity = Identity {
                kind: IdentityKind::Link,
                ..self.identity.clone()
            };
            Arc::new(Self::new(identity, None))
        }))
    }

    /// The token is among them only on request, since it works at Supabase and at other apps.
    pub fn headers(&self, with_token: bool) -> impl Iterator<Item = (HeaderName, HeaderValue)> {
        let pairs = IdentityHeader::VARIANTS.iter().zip(&self.values);
        pairs
            .filter(move |(field, _)| with_token || !matches!(field, IdentityHeader::AccessToken))
            .filter_map(|(field, value)| value.clone().map(|value| (field.header(), value)))
    }

    /// What `remote-user.conf` sets, for proxies that can only copy headers.
    pub fn remote_headers(&self) -> impl Iterator<Item = (HeaderName, HeaderValue)> {
        let user = self
            .value(IdentityHeader::Username)
            .or(self.value(IdentityHeader::Email));
        let pairs = [
            ("remote-user", user),
            ("remote-email", self.value(IdentityHeader::Email)),
            ("remote-name", self.value(IdentityHeader::Name)),
            ("remote-groups", self.value(IdentityHeader::Groups)),
        ];
        pairs
            .into_iter()
            .filter_map(|(name, value)| Some((HeaderName::from_static(name), value?.clone())))
    }

    fn value(&self, field: IdentityHeader) -> Option<&HeaderValue> {
        self.values.get(field as usize)?.as_ref()
    }
}

/// Text as it stands in a header.
pub fn encoded(text: &str) -> Cow<'_, str> {
    let encoded = Cow::from(utf8_percent_encode(text, ENCODED));
    // HTTP drops spaces around a value, which would turn the role "admin " into "admin".
    if encoded.starts_with(' ') || encoded.ends_with(' ') {
        return encoded.replace(' ', "%20").into();
    }
    encoded
}

/// Names separated by commas, with any comma in a name encoded.
pub(super) fn encoded_list(names: &[String]) -> String {
    let names = names.iter().map(|name| encoded(name).replace(',', "%2C"));
    names.collect::<Vec<_>>().join(",")
}

fn header_value(encoded: Bytes) -> Option<HeaderValue> {
    let mut value = HeaderValue::from_maybe_shared(encoded).ok()?;
    value.set_sensitive(true);
    (!value.is_empty()).then_some(value)
}
