//! What ties a hand-over to the browser that began it, to its host and to its minute.

use std::time::{Duration, SystemTime};

use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};
use secrecy::SecretString;
use sha2::{Digest, Sha256};

use crate::{
    auth::session::Carrier,
    domain::{
        keyring,
        keyring::{Keyring, Purpose},
        outage::Outage,
    },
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
        let text = text.strip_prefix(Carrier::Cookie.prefix().as_bytes())?;
        BASE64_URL_SAFE_NO_PAD
            .decode(text)
            .ok()?
            .try_into()
            .ok()
            .map(Self)
    }

    /// With the prefix by which all nginx files keep a cookie from the app.
    pub fn encode(&self) -> SecretString {
        let text = BASE64_URL_SAFE_NO_PAD.encode(self.0);
        format!("{}{text}", Carrier::Cookie.prefix()).into()
    }

    fn on(&self, host: &str) -> Vec<u8> {
        [&self.0, host.as_bytes()].concat()
    }
}

/// One hand-over's deadline, encrypted under the secret and the host. It travels in URLs.
pub struct HandOverState(String);

impl HandOverState {
    pub fn new(
        secret: &StateSecret,
        host: &str,
        keyring: &Keyring,
        now: SystemTime,
    ) -> Result<Self, Outage> {
        let encrypted =
            keyring.encrypt(Purpose::HandOverState, &secret.on(host), &(now + LIFETIME))?;
        Ok(Self(BASE64_URL_SAFE_NO_PAD.encode(encrypted)))
    }

    /// The login host can tell no more than that it looks like one.
    pub fn parse(text: &str) -> Option<Self> {
        let fits = (1..=LONGEST_STATE).contains(&text.len());
        (fits && BASE64_URL_SAFE_NO_PAD.decode(text).is_ok()).then(|| Self(text.into()))
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }

    pub(super) fn key(&self) -> [u8; 32] {
        Sha256::digest(&self.0).into()
    }

    /// Whether this browser began it on this host, within the last minute.
    pub(super) fn holds(
        &self,
        secret: &StateSecret,
        host: &str,
        keyring: &Keyring,
        now: SystemTime,
    ) -> bool {
        let open =
            |encrypted: Vec<u8>| keyring.open(Purpose::HandOverState, &secret.on(host), &encrypted);
        let deadline: Option<SystemTime> =
            BASE64_URL_SAFE_NO_PAD.decode(&self.0).ok().and_then(open);
        deadline.is_some_and(|deadline| now < deadline)
    }
}

#[cfg(test)]
mod tests {
    use secrecy::ExposeSecret;

    use super::*;
    use crate::{domain::keyring::tests::keyring, infra::clock};

    #[test]
    fn a_state_holds_for_one_browser_one_host_and_one_minute() {
        let (ring, now) = (keyring("secret", &[]), clock::now());
        let [own, other] = [(); 2].map(|()| StateSecret::generate().unwrap());
        let state = HandOverState::new(&own, "a.test", &ring, now).unwrap();
        let state = HandOverState::parse(state.as_str()).unwrap();
        let own = StateSecret::parse(own.encode().expose_secret().as_bytes()).unwrap();

        assert!(state.holds(&own, "a.test", &ring, now + Duration::from_secs(59)));
        assert!(!state.holds(&own, "a.test", &ring, now + Duration::from_secs(60)));
        assert!(!state.holds(&own, "b.test", &ring, now));
        assert!(!state.holds(&other, "a.test", &ring, now));
    }
}
