//! A user's request for a personal token, from the form until the token has been shown.
//!
//! The login cookie holds the request. A login fulfils it only if the login's return URL names it.
//! Every login method carries that URL along, and no later login has it by chance.

use std::time::{Duration, SystemTime};

use secrecy::{ExposeSecret, SecretString};
use serde::{Deserialize, Serialize};

use crate::{
    auth::session::{Carrier, NewToken, SessionId},
    domain::{
        keyring::{Keyring, expose_for_encryption},
        outage::Outage,
        token,
    },
    infra::config::Site,
};

const TIME_TO_LOG_IN: Duration = Duration::from_secs(15 * 60);
/// For how long a reload still shows the token.
const TIME_TO_COPY: Duration = Duration::from_secs(5 * 60);

/// A stored format.
#[derive(Serialize, Deserialize)]
pub struct TokenRequest {
    id: String,
    /// The key of the session that asked, in base64url.
    session: String,
    until: SystemTime,
    pub token: NewToken,
    made: Option<Made>,
}

#[derive(Serialize, Deserialize)]
struct Made(#[serde(serialize_with = "expose_for_encryption")] SecretString);

impl TokenRequest {
    pub fn new(token: NewToken, session: &SessionId, now: SystemTime) -> Result<Self, Outage> {
        Ok(Self {
            id: token::random::<15>()?,
            session: session.name(),
            until: now + TIME_TO_LOG_IN,
            token,
            made: None,
        })
    }

    /// Whether the request has not expired, and was made by one of `sessions`.
    pub fn is_valid(&self, sessions: &[SessionId], now: SystemTime) -> bool {
        now < self.until && sessions.iter().any(|own| own.name() == self.session)
    }

    /// The page that shows the token, and so the return URL of its login.
    pub fn path(&self, site: &Site) -> String {
        let page = site.prefix.path("/tokens");
        format!("{page}?request={}", self.id)
    }

    pub fn granted(self, token: &SessionId, keyring: &Keyring, now: SystemTime) -> Self {
        Self {
            until: now + TIME_TO_COPY,
            made: Some(Made(token.encode(Carrier::PersonalToken, keyring))),
            ..self
        }
    }

    /// The token itself, once its login is done.
    pub fn made(&self) -> Option<&str> {
        self.made.as_ref().map(|made| made.0.expose_secret())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::domain::keyring::tests::keyring;

    #[test]
    fn a_request_is_valid_for_its_session_and_its_token_is_shown_for_a_shorter_time() {
        let sessions = [(); 2].map(|()| SessionId::generate().unwrap());
        let (own, other) = sessions.split_at(1);
        let at = |minutes: u64| SystemTime::UNIX_EPOCH + Duration::from_secs(minutes * 60);
        let token = NewToken {
            name: "laptop".into(),
            life: Duration::MAX,
            read_only: false,
        };

        let request = TokenRequest::new(token, &own[0], at(0)).unwrap();
        assert!(request.is_valid(own, at(14)));
        assert!(!request.is_valid(own, at(15)) && !request.is_valid(other, at(1)));

        let request = request.granted(&other[0], &keyring("secret", &[]), at(1));
        assert!(request.is_valid(own, at(5)) && !request.is_valid(own, at(6)));
    }
}
