//! The code that the login host sends back: 32 random bytes, and a tag that binds them to a state
//! and a host. The tag lets a made-up code be refused without a query.

use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};
use secrecy::SecretString;

use super::HandOverState;
use crate::domain::{
    keyring,
    keyring::{Keyring, Purpose},
    outage::Outage,
};

pub struct Code([u8; 32]);

impl Code {
    pub fn generate() -> Result<Self, Outage> {
        keyring::random().map(Self)
    }

    pub fn parse(text: &str, state: &HandOverState, host: &str, keyring: &Keyring) -> Option<Self> {
        let bytes = BASE64_URL_SAFE_NO_PAD.decode(text).ok()?;
        let (code, tag) = bytes.split_first_chunk()?;
        let is_ours =
            |code: &Self| keyring.has_tagged(Purpose::HandOverCode, &code.with(state, host), tag);
        Some(Self(*code)).filter(is_ours)
    }

    pub fn encode(&self, state: &HandOverState, host: &str, keyring: &Keyring) -> SecretString {
        let tag = keyring.tag(Purpose::HandOverCode, &self.with(state, host));
        let bytes: Vec<u8> = self.0.into_iter().chain(tag).collect();
        BASE64_URL_SAFE_NO_PAD.encode(bytes).into()
    }

    /// What is tagged, and what the code's row is encrypted under.
    pub fn with(&self, state: &HandOverState, host: &str) -> Vec<u8> {
        [&self.0, &state.key(), host.as_bytes()].concat()
    }
}
