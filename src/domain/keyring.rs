//! Every key Vestibule uses, derived from `VESTIBULE_SECRET` and `VESTIBULE_ACCEPTED_SECRETS`.
//!
//! The primary secret encrypts and tags. All secrets decrypt and verify, so that they can be rotated.

use std::collections::BTreeSet;

use chacha20poly1305::{
    KeyInit, XChaCha20Poly1305,
    aead::{Aead, Payload},
};
use hkdf::Hkdf;
use hmac::{Hmac, Mac};
use rand::{TryRng, rngs::SysRng};
use secrecy::{ExposeSecret, SecretString, zeroize::Zeroizing};
use serde::{Serialize, de::DeserializeOwned};
use sha2::Sha256;

use super::outage::Outage;

pub(super) const TAG_BYTES: usize = 16;
const NONCE_BYTES: usize = 24;
const FORMAT_VERSION: u8 = 1;

/// What a key or a tag is for. Nothing made for one purpose is good for another.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    Tags,
    SessionCookie,
    PartnerCookie,
    HostCookie,
    LastUser,
    HandOverState,
    HandOverCode,
    Successor,
    ApiToken,
    PersonalToken,
    Session,
    LocalAccount,
    LoginCookie,
    Counter,
    LinkContext,
    EmailChange,
    SignedIdentity,
    PendingLogin,
    PasskeyChallenge,
    RelayTicket,
    RelayApp,
    ModuleTicket,
    OnceOnly,
    QuotaReceipt,
    SharedLink,
    Submission,
    Notice,
    ConsoleForm,
    ConsoleNotice,
}

impl Purpose {
    /// Part of the stored formats. The final NUL keeps a label apart from what follows it.
    fn label(self) -> &'static [u8] {
        match self {
            Self::Tags => b"tags\0",
            Self::SessionCookie => b"session cookie\0",
            Self::PartnerCookie => b"partner cookie\0",
            Self::HostCookie => b"host cookie\0",
            Self::LastUser => b"last user\0",
            Self::HandOverState => b"hand-over state\0",
            Self::HandOverCode => b"hand-over code\0",
            Self::Successor => b"successor\0",
            Self::ApiToken => b"api token\0",
            Self::PersonalToken => b"personal token\0",
            Self::Session => b"session seal\0",
            Self::LocalAccount => b"local account\0",
            Self::Counter => b"counter\0",
            Self::LinkContext => b"postmark\0",
            Self::EmailChange => b"email change\0",
            Self::LoginCookie => b"login cookie\0",
            Self::PendingLogin => b"pending login\0",
            Self::PasskeyChallenge => b"passkey challenge\0",
            Self::RelayApp => b"relay app\0",
            Self::RelayTicket => b"relay ticket\0",
            Self::ModuleTicket => b"module ticket\0",
            Self::Notice => b"notice\0",
            Self::ConsoleForm => b"console form\0",
            Self::ConsoleNotice => b"console notice\0",
            Self::OnceOnly => b"once only\0",
            Self::QuotaReceipt => b"quota receipt\0",
            Self::SharedLink => b"shared link\0",
            Self::Submission => b"submission\0",
            Self::SignedIdentity => b"signed identity\0",
        }
    }
}

pub struct Keyring {
    primary: Root,
    accepted: Vec<Root>,
}

/// The key material of one secret.
pub struct Root {
    hkdf: Hkdf<Sha256>,
    /// Keyed once, since every request checks a tag.
    tagger: Hmac<Sha256>,
}

impl Root {
    fn new(secret: &SecretString) -> Self {
        let hkdf = Hkdf::new(Some(b"vestibule"), secret.expose_secret().as_bytes());
        let tagger = Hmac::new(&(*expand::<64>(&hkdf, Purpose::Tags, &[])).into());
        Self { hkdf, tagger }
    }

    pub fn derive<const N: usize>(&self, purpose: Purpose) -> Zeroizing<[u8; N]> {
        expand(&self.hkdf, purpose, &[])
    }

    fn mac(&self, purpose: Purpose, message: &[u8]) -> Hmac<Sha256> {
        let mac = self.tagger.clone();
        mac.chain_update(purpose.label()).chain_update(message)
    }

    fn tag(&self, purpose: Purpose, message: &[u8]) -> Vec<u8> {
        let mac = self.mac(purpose, message).finalize().into_bytes();
        mac.into_iter().take(TAG_BYTES).collect()
    }

    fn cipher(&self, purpose: Purpose, binding: &[u8]) -> XChaCha20Poly1305 {
        XChaCha20Poly1305::new(&(*expand::<32>(&self.hkdf, purpose, binding)).into())
    }
}

fn expand<const N: usize>(
    hkdf: &Hkdf<Sha256>,
    purpose: Purpose,
    binding: &[u8],
) -> Zeroizing<[u8; N]> {
    const { assert!(N <= 255 * 32) };
    let mut key = Zeroizing::new([0; N]);
    // HKDF fails only for a length that the assertion rules out.
    let _ = hkdf.expand_multi_info(&[purpose.label(), binding], key.as_mut_slice());
    key
}

impl Keyring {
    pub fn new(primary: &SecretString, accepted: &[SecretString]) -> Self {
        Self {
            primary: Root::new(primary),
            accepted: accepted.iter().map(Root::new).collect(),
        }
    }

    pub fn primary(&self) -> &Root {
        &self.primary
    }

    /// The primary secret, then the accepted ones.
    pub fn roots(&self) -> impl Iterator<Item = &Root> {
        std::iter::once(&self.primary).chain(&self.accepted)
    }

    pub fn tag(&self, purpose: Purpose, message: &[u8]) -> impl Iterator<Item = u8> + use<> {
        self.primary.tag(purpose, message).into_iter()
    }

    /// The tag under each secret, in an order on which instances agree while secrets are swapped.
    pub fn tags(&self, purpose: Purpose, message: &[u8]) -> BTreeSet<Vec<u8>> {
        self.roots().map(|it| it.tag(purpose, message)).collect()
    }

    /// Takes the message in two parts, so that the caller need not allocate to join them.
    pub(super) fn verify_tag(
        &self,
        purpose: Purpose,
        [start, end]: [&[u8]; 2],
        tag: &[u8],
    ) -> bool {
        tag.len() == TAG_BYTES
            && self.roots().any(|root| {
                let mac = root.mac(purpose, start).chain_update(end);
                mac.verify_truncated_left(tag).is_ok()
            })
    }

    /// Encrypts `value` under a key that is derived from the purpose and the binding.
    ///
    /// The format is a version byte, a nonce, and JSON under XChaCha20-Poly1305.
    pub(super) fn encrypt(
        &self,
        purpose: Purpose,
        binding: &[u8],
        value: &impl Serialize,
    ) -> Result<Vec<u8>, Outage> {
        let json = Zeroizing::new(serde_json::to_vec(value).map_err(Outage::internal)?);
        let nonce = random::<NONCE_BYTES>()?;
        let cipher = self.primary.cipher(purpose, binding);
        let encrypted = cipher.encrypt(&nonce.into(), with_version(&json));
        let encrypted = encrypted.map_err(Outage::internal)?;
        Ok([&[FORMAT_VERSION][..], &nonce, &encrypted].concat())
    }

    pub(super) fn decrypt<T: DeserializeOwned>(
        &self,
        purpose: Purpose,
        binding: &[u8],
        encrypted: &[u8],
    ) -> Option<T> {
        let (nonce, encrypted) = encrypted
            .strip_prefix(&[FORMAT_VERSION])?
            .split_first_chunk::<NONCE_BYTES>()?;
        let json = self.roots().find_map(|root| {
            let cipher = root.cipher(purpose, binding);
            cipher
                .decrypt(&(*nonce).into(), with_version(encrypted))
                .ok()
        })?;
        serde_json::from_slice(&Zeroizing::new(json)).ok()
    }
}

/// The format's version is authenticated along with the message.
fn with_version(msg: &[u8]) -> Payload<'_, 'static> {
    let aad = &[FORMAT_VERSION];
    Payload { msg, aad }
}

/// Bytes from the operating system's generator.
pub fn random<const N: usize>() -> Result<[u8; N], Outage> {
    let mut bytes = [0; N];
    SysRng
        .try_fill_bytes(&mut bytes)
        .map_err(Outage::internal)?;
    Ok(bytes)
}

/// For `#[serde(serialize_with)]` on a secret inside a value that is only ever serialised to be encrypted.
pub fn expose_for_encryption<S: serde::Serializer>(
    secret: &SecretString,
    to: S,
) -> Result<S::Ok, S::Error> {
    to.serialize_str(secret.expose_secret())
}

#[cfg(test)]
pub mod tests {
    use proptest::{prelude::*, sample::Index};

    use super::*;

    pub fn keyring(primary: &str, accepted: &[&str]) -> Keyring {
        let accepted: Vec<SecretString> = accepted.iter().map(|&secret| secret.into()).collect();
        Keyring::new(&primary.into(), &accepted)
    }

    const PURPOSE: Purpose = Purpose::Session;

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn a_value_decrypts_under_each_step_of_a_rotation(text: String, binding: [u8; 32]) {
            let encrypted = keyring("old", &[]).encrypt(PURPOSE, &binding, &text).unwrap();
            for ring in [keyring("old", &["new"]), keyring("new", &["old"])] {
                prop_assert_eq!(ring.decrypt::<String>(PURPOSE, &binding, &encrypted), Some(text.clone()));
            }
            prop_assert_eq!(keyring("new", &[]).decrypt::<String>(PURPOSE, &binding, &encrypted), None);
        }

        #[test]
        fn a_value_decrypts_for_no_other_binding_or_purpose(text: String, binding: [u8; 32], other: [u8; 32]) {
            prop_assume!(binding != other);
            let ring = keyring("secret", &[]);
            let encrypted = ring.encrypt(PURPOSE, &binding, &text).unwrap();
            prop_assert_eq!(ring.decrypt::<String>(PURPOSE, &other, &encrypted), None);
            prop_assert_eq!(ring.decrypt::<String>(Purpose::LocalAccount, &binding, &encrypted), None);
        }

        #[test]
        fn a_changed_or_shortened_ciphertext_does_not_decrypt(text: String, at: Index, flip in 1..=u8::MAX) {
            let ring = keyring("secret", &[]);
            let mut encrypted = ring.encrypt(PURPOSE, b"binding", &text).unwrap();
            let at = at.index(encrypted.len());
            prop_assert_eq!(ring.decrypt::<String>(PURPOSE, b"binding", &encrypted[..at]), None);
            encrypted[at] ^= flip;
            prop_assert_eq!(ring.decrypt::<String>(PURPOSE, b"binding", &encrypted), None);
        }
    }
}
