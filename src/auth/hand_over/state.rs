//! What ties a hand-over to the browser that began it, to its host and to its minute.

use std::time::{Duration, SystemTime};

use secrecy::SecretString;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::domain::{
    keyring,
    keyring::{Keyring, Purpose},
    outage::Outage,
    token::{self, COOKIE_PREFIX, Encrypted},
};

pub const LIFETIME: Duration = Duration::from_secs(60);
const SECRET_BYTES: usize = 32;
const LONGEST_STATE: usize = 200;

/// The value of the state cookie. A browser's tabs share one, and it is never in a URL.
pub struct StateSecret([u8; SECRET_BYTES]);

impl StateSecret {
    pub fn generate() -> Result<Self, Outage> {
        keyring::random().map(Self)
    }

    pub fn parse(text: &[u8]) -> Option<Self> {
        Some(Self(token::decode(COOKIE_PREFIX, text)?.try_into().ok()?))
    }

    pub fn encode(&self) -> SecretString {
        token::encode(COOKIE_PREFIX, &self.0).into()
    }

    fn on(&self, host: &str) -> Vec<u8> {
        [&self.0, host.as_bytes()].concat()
    }
}

#[derive(Serialize, Deserialize)]
struct HandOverDeadline(SystemTime);

impl Encrypted for HandOverDeadline {
    const PURPOSE: Purpose = Purpose::HandOverState;
    type Binding = [u8];

    fn is_expired(&self, now: SystemTime) -> bool {
        now >= self.0
    }
}

/// One hand-over's encrypted deadline, bound to the state cookie and the host. It travels in URLs.
pub struct HandOverState(String);

impl HandOverState {
    pub fn new(
        secret: &StateSecret,
        host: &str,
        keyring: &Keyring,
        now: SystemTime,
    ) -> Result<Self, Outage> {
        let deadline = HandOverDeadline(now + LIFETIME);
        deadline.to_token(&secret.on(host), keyring).map(Self)
    }

    /// Checks only the form, since the login host does not see the state cookie.
    pub fn parse(text: &str) -> Option<Self> {
        let fits = (1..=LONGEST_STATE).contains(&text.len());
        (fits && token::decode("", text.as_bytes()).is_some()).then(|| Self(text.into()))
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }

    pub(super) fn key(&self) -> [u8; 32] {
        Sha256::digest(&self.0).into()
    }

    /// What this hand-over's code is bound to.
    pub fn binding(&self, host: &str) -> Vec<u8> {
        [&self.key(), host.as_bytes()].concat()
    }

    /// Whether this browser began the hand-over on this host, within the last minute.
    pub fn is_valid(
        &self,
        secret: &StateSecret,
        host: &str,
        keyring: &Keyring,
        now: SystemTime,
    ) -> bool {
        HandOverDeadline::from_token(&self.0, &secret.on(host), keyring, now).is_some()
    }
}

#[cfg(test)]
mod tests {
    use secrecy::ExposeSecret;

    use super::*;
    use crate::{domain::keyring::tests::keyring, infra::clock};

    #[test]
    fn a_state_is_valid_for_one_browser_one_host_and_one_minute() {
        let (ring, now) = (keyring("secret", &[]), clock::now());
        let [own, other] = [(); 2].map(|()| StateSecret::generate().unwrap());
        let state = HandOverState::new(&own, "a.test", &ring, now).unwrap();
        let state = HandOverState::parse(state.as_str()).unwrap();
        let own = StateSecret::parse(own.encode().expose_secret().as_bytes()).unwrap();

        assert!(state.is_valid(&own, "a.test", &ring, now + Duration::from_secs(59)));
        assert!(!state.is_valid(&own, "a.test", &ring, now + Duration::from_secs(60)));
        assert!(!state.is_valid(&own, "b.test", &ring, now));
        assert!(!state.is_valid(&other, "a.test", &ring, now));
    }
}
