//! What the check tells the relay about a request. nginx carries it from one to the other, perhaps
//! on another instance, and neither the client nor the app ever sees it.

use std::time::{Duration, SystemTime};

use actix_web::http::header::{HeaderMap, HeaderValue};
use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};
use secrecy::SecretString;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::{
    access::Identity,
    config::AppAddress,
    keyring::{Keyring, Purpose, expose_for_sealing},
    nginx::headers::IDENTITY,
    outage::Outage,
    session::{Carrier, Session, SessionId},
    supabase::Schedule,
};

/// nginx receives a request's whole body between the check and the relay.
const LIFETIME: Duration = Duration::from_secs(15 * 60);

/// These prove themselves, and a site may withhold them.
const TOKENS: [&str; 2] = ["X-Access-Token", "X-Vestibule-Identity"];

#[derive(Serialize, Deserialize)]
pub struct Ticket {
    pub app: String,
    pub(super) holder: Holder,
    issued_at: SystemTime,
}

/// What a connection lives by.
#[derive(Serialize, Deserialize)]
pub struct Holder {
    pub(super) credential: Credential,
    /// Of the identity that the credential had at the check.
    pub(super) fingerprint: [u8; 32],
}

#[derive(Serialize, Deserialize)]
pub(super) enum Credential {
    Session {
        /// As in a cookie.
        #[serde(serialize_with = "expose_for_sealing")]
        id: SecretString,
        token: Option<Schedule>,
        /// Only for the holder of a link that this session made.
        link_expires_at: Option<SystemTime>,
    },
    Jwt(#[serde(serialize_with = "expose_for_sealing")] SecretString),
}

impl Holder {
    pub fn session(
        id: &SessionId,
        session: &Session,
        link_expires_at: Option<SystemTime>,
        keyring: &Keyring,
    ) -> Self {
        Self {
            credential: Credential::Session {
                id: id.encode(Carrier::Cookie, keyring),
                token: session.schedule,
                link_expires_at,
            },
            fingerprint: fingerprint(session.identity()),
        }
    }

    pub fn jwt(token: &[u8], identity: &Identity) -> Self {
        Self {
            credential: Credential::Jwt(String::from_utf8_lossy(token).as_ref().into()),
            fingerprint: fingerprint(identity),
        }
    }
}

pub(super) fn fingerprint(identity: &Identity) -> [u8; 32] {
    Sha256::digest(serde_json::to_vec(identity).unwrap_or_default()).into()
}

impl Ticket {
    pub fn new(app: &AppAddress, holder: Holder, now: SystemTime) -> Self {
        Self {
            app: app.to_string(),
            holder,
            issued_at: now,
        }
    }

    /// The result opens only for the same request, and beside the identity headers of `answer`.
    pub fn seal(
        &self,
        request_id: &str,
        answer: &HeaderMap,
        keyring: &Keyring,
    ) -> Result<HeaderValue, Outage> {
        let sealed = keyring.seal(Purpose::RelayTicket, &binding(request_id, answer), self)?;
        let mut value = HeaderValue::try_from(BASE64_URL_SAFE_NO_PAD.encode(sealed))
            .map_err(Outage::internal)?;
        value.set_sensitive(true);
        Ok(value)
    }

    pub fn open(
        text: &[u8],
        request_id: &str,
        headers: &HeaderMap,
        keyring: &Keyring,
        now: SystemTime,
    ) -> Option<Self> {
        let sealed = BASE64_URL_SAFE_NO_PAD.decode(text).ok()?;
        keyring
            .open(Purpose::RelayTicket, &binding(request_id, headers), &sealed)
            .filter(|ticket: &Self| now < ticket.issued_at + LIFETIME)
    }
}

/// No header's value holds a line break, so no two requests give the same lines.
fn binding(request_id: &str, headers: &HeaderMap) -> Vec<u8> {
    let mut lines = request_id.as_bytes().to_vec();
    let names = IDENTITY.iter().map(|header| header.name);
    for name in names.filter(|name| !TOKENS.contains(name)) {
        for value in headers.get_all(name) {
            lines.extend([b"\n", name.as_bytes(), b":", value.as_bytes()].concat());
        }
    }
    lines
}
