//! The two forms in which Vestibule stores a value or hands it out: encrypted, or with a keyed tag.
//!
//! As text, both are a prefix and then base64url. Both have a *binding*, such as a host or a URL:
//! bytes that are not part of the token, and without which the token is not accepted.

use std::time::SystemTime;

use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};
use serde::{Serialize, de::DeserializeOwned};

pub use vestibule_common::cookies::COOKIE_PREFIX;

use super::{
    keyring::{self, Keyring, Purpose, TAG_BYTES},
    outage::Outage,
};

const LONGEST_TAGGED_PAYLOAD: usize = 32;

/// A type that is encrypted under its own purpose, so that it cannot be decrypted as another type.
///
/// Its JSON is a stored format: a new field must be an `Option` or have `#[serde(default)]`.
pub trait Encrypted: Serialize + DeserializeOwned {
    const PURPOSE: Purpose;
    const PREFIX: &str = "";
    type Binding: AsRef<[u8]> + ?Sized;

    /// Whether [`Self::from_token`] refuses this value.
    fn is_expired(&self, _now: SystemTime) -> bool {
        false
    }

    /// Bytes for Postgres.
    fn encrypt(&self, binding: &Self::Binding, keyring: &Keyring) -> Result<Vec<u8>, Outage> {
        keyring.encrypt(Self::PURPOSE, binding.as_ref(), self)
    }

    fn decrypt(bytes: &[u8], binding: &Self::Binding, keyring: &Keyring) -> Option<Self> {
        keyring.decrypt(Self::PURPOSE, binding.as_ref(), bytes)
    }

    /// Text for a cookie, a URL, a form or a header.
    fn to_token(&self, binding: &Self::Binding, keyring: &Keyring) -> Result<String, Outage> {
        Ok(encode(Self::PREFIX, &self.encrypt(binding, keyring)?))
    }

    /// `None` for a token that is damaged, forged, bound to something else or expired.
    fn from_token(
        text: impl AsRef<[u8]>,
        binding: &Self::Binding,
        keyring: &Keyring,
        now: SystemTime,
    ) -> Option<Self> {
        Self::decrypt(&decode(Self::PREFIX, text.as_ref())?, binding, keyring)
            .filter(|value| !value.is_expired(now))
    }
}

/// The format of a token that is `N` readable bytes and a tag over those and the binding.
///
/// The tag lets a forged token be refused without a query. With `N = 0`, the token is a signature
/// of the binding.
pub struct TaggedToken<const N: usize> {
    purpose: Purpose,
    prefix: &'static str,
}

impl<const N: usize> TaggedToken<N> {
    pub const fn new(purpose: Purpose, prefix: &'static str) -> Self {
        const { assert!(N <= LONGEST_TAGGED_PAYLOAD) };
        Self { purpose, prefix }
    }

    pub fn encode(&self, payload: &[u8; N], binding: &[u8], keyring: &Keyring) -> String {
        let tag = keyring.tag(self.purpose, &[payload, binding].concat());
        let bytes: Vec<u8> = payload.iter().copied().chain(tag).collect();
        encode(self.prefix, &bytes)
    }

    /// The payload, if the tag is right. Every request comes here, so this must not allocate.
    pub fn verify(&self, text: &[u8], binding: &[u8], keyring: &Keyring) -> Option<[u8; N]> {
        let mut bytes = [0; LONGEST_TAGGED_PAYLOAD + TAG_BYTES];
        let text = text.strip_prefix(self.prefix.as_bytes())?;
        let length = BASE64_URL_SAFE_NO_PAD.decode_slice(text, &mut bytes).ok()?;
        let (payload, tag) = bytes.get(..length)?.split_first_chunk()?;
        keyring
            .verify_tag(self.purpose, [payload, binding], tag)
            .then_some(*payload)
    }
}

/// `N` bytes from the operating system's generator, as text.
pub fn random<const N: usize>() -> Result<String, Outage> {
    Ok(encode("", &keyring::random::<N>()?))
}

pub fn encode(prefix: &str, bytes: &[u8]) -> String {
    let mut text = String::from(prefix);
    BASE64_URL_SAFE_NO_PAD.encode_string(bytes, &mut text);
    text
}

pub fn decode(prefix: &str, text: &[u8]) -> Option<Vec<u8>> {
    let text = text.strip_prefix(prefix.as_bytes())?;
    BASE64_URL_SAFE_NO_PAD.decode(text).ok()
}
