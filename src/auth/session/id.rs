//! The session id, and the text that carries it.

use secrecy::SecretString;
use serde::{Deserialize, Deserializer, Serializer, de::Error};
use sha2::{Digest, Sha256};
use strum::VariantArray;
use vestibule_common::request::{API_TOKEN_PREFIX, PERSONAL_TOKEN_PREFIX};

use crate::{
    domain::{
        keyring,
        keyring::{Keyring, Purpose},
        outage::Outage,
        token::{self, COOKIE_PREFIX, TaggedToken},
    },
    infra::db::SessionKey,
};

const ID_BYTES: usize = 32;

/// How an id travels. Each carrier has its own tag, so that none passes for another.
#[derive(Debug, Clone, Copy, PartialEq, Eq, VariantArray)]
pub enum Carrier {
    Cookie,
    PartnerCookie,
    ApiToken,
    PersonalToken,
}

impl Carrier {
    /// Those that travel in `Authorization`, where no app may get them.
    pub fn tokens() -> impl Iterator<Item = Self> {
        Self::VARIANTS
            .iter()
            .copied()
            .filter(|carrier| carrier.prefix() != COOKIE_PREFIX)
    }

    pub fn prefix(self) -> &'static str {
        match self {
            Self::Cookie | Self::PartnerCookie => COOKIE_PREFIX,
            Self::ApiToken => API_TOKEN_PREFIX,
            Self::PersonalToken => PERSONAL_TOKEN_PREFIX,
        }
    }

    fn format(self) -> TaggedToken<ID_BYTES> {
        let purpose = match self {
            Self::Cookie => Purpose::SessionCookie,
            Self::PartnerCookie => Purpose::PartnerCookie,
            Self::ApiToken => Purpose::ApiToken,
            Self::PersonalToken => Purpose::PersonalToken,
        };
        TaggedToken::new(purpose, self.prefix())
    }
}

/// The credential itself: it has no `Debug`, and only its hash reaches Postgres.
#[derive(Clone)]
pub struct SessionId([u8; ID_BYTES]);

impl SessionId {
    pub fn generate() -> Result<Self, Outage> {
        keyring::random().map(Self)
    }

    pub fn parse(text: &[u8], carrier: Carrier, keyring: &Keyring) -> Option<Self> {
        carrier.format().verify(text, &[], keyring).map(Self)
    }

    pub fn encode(&self, carrier: Carrier, keyring: &Keyring) -> SecretString {
        carrier.format().encode(&self.0, &[], keyring).into()
    }

    pub fn key(&self) -> SessionKey {
        SessionKey(Sha256::digest(self.0).into())
    }

    /// The key as text, by which the login cookie says which session something is for.
    pub fn name(&self) -> String {
        token::encode("", &self.key().0)
    }

    /// Use `#[serde(with = "SessionId")]` only inside a value that is serialised to be encrypted.
    pub fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        to.serialize_str(&token::encode("", &self.0))
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        let bytes = token::decode("", String::deserialize(from)?.as_bytes());
        let id = bytes.and_then(|bytes| bytes.try_into().ok());
        id.map(Self).ok_or_else(|| D::Error::custom("no id"))
    }
}

/// A session is bound to its id, so `VESTIBULE_SECRET` alone decrypts no session.
impl AsRef<[u8]> for SessionId {
    fn as_ref(&self) -> &[u8] {
        &self.0
    }
}

#[cfg(test)]
mod tests {
    use secrecy::ExposeSecret;

    use super::*;
    use crate::domain::keyring::tests::keyring;

    #[test]
    fn only_the_whole_unchanged_text_is_an_id() {
        let (ring, id) = (keyring("secret", &[]), SessionId::generate().unwrap());
        let text = id
            .encode(Carrier::Cookie, &ring)
            .expose_secret()
            .as_bytes()
            .to_vec();
        let parse = |text: &[u8]| SessionId::parse(text, Carrier::Cookie, &ring).map(|id| id.key());
        assert!(parse(&text) == Some(id.key()));
        assert!(parse(&[&text[..], b"AAAA"].concat()).is_none());
        for at in 0..text.len() {
            let mut changed = text.clone();
            changed[at] = if text[at] == b'A' { b'B' } else { b'A' };
            assert!(
                parse(&changed).is_none() && parse(&text[..at]).is_none(),
                "at {at}"
            );
        }
    }

    #[test]
    fn a_cookie_cannot_be_respelt_as_an_api_token() {
        let ring = keyring("secret", &[]);
        let cookie = SessionId::generate()
            .unwrap()
            .encode(Carrier::Cookie, &ring);
        let respelt = cookie
            .expose_secret()
            .replace(Carrier::Cookie.prefix(), Carrier::ApiToken.prefix());
        assert!(SessionId::parse(respelt.as_bytes(), Carrier::ApiToken, &ring).is_none());
    }
}
