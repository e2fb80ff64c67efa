//! What the check tells the relay about a request. nginx carries it from one to the other, perhaps
//! on another instance, and neither the client nor the app ever sees it.

use std::time::{Duration, SystemTime};

use actix_web::http::header::{HeaderMap, HeaderValue};
use serde::{Deserialize, Serialize};

use super::RelayedCaller;
use crate::{
    domain::{
        keyring::{Keyring, Purpose},
        outage::Outage,
        token::Encrypted,
    },
    infra::{config::AppAddress, nginx::headers::IDENTITY},
};

/// nginx receives a request's whole body between the check and the relay.
const LIFETIME: Duration = Duration::from_secs(15 * 60);

/// The ticket is not bound to these headers: they are signed, and a site may withhold them.
const TOKENS: [&str; 2] = ["X-Access-Token", "X-Vestibule-Identity"];

#[derive(Serialize, Deserialize)]
pub struct Ticket {
    pub app: String,
    /// The location's signature for the app's address, if it has one.
    pub signature: Option<String>,
    #[serde(rename = "holder")]
    pub(super) caller: RelayedCaller,
    issued_at: SystemTime,
}

impl Encrypted for Ticket {
    const PURPOSE: Purpose = Purpose::RelayTicket;
    type Binding = [u8];

    fn is_expired(&self, now: SystemTime) -> bool {
        now >= self.issued_at + LIFETIME
    }
}

impl Ticket {
    pub fn new(
        app: &AppAddress,
        signature: Option<&str>,
        caller: RelayedCaller,
        now: SystemTime,
    ) -> Self {
        Self {
            app: app.to_string(),
            signature: signature.map(String::from),
            caller,
            issued_at: now,
        }
    }

    /// The result decrypts only for the same request, and beside the identity headers of `answer`.
    pub fn encrypt(
        &self,
        request_id: &str,
        answer: &HeaderMap,
        keyring: &Keyring,
    ) -> Result<HeaderValue, Outage> {
        let token = self.to_token(&binding(request_id, answer), keyring)?;
        let mut value = HeaderValue::try_from(token).map_err(Outage::internal)?;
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
        Self::from_token(text, &binding(request_id, headers), keyring, now)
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
