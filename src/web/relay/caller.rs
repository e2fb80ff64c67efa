//! The session or token that a relayed connection depends on.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use secrecy::{ExposeSecret, SecretString};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::{permits::PermitOwner, renewal::Renewal};
use crate::{
    access::{Allowed, Caller, Dependency, Request},
    auth::session::SessionId,
    domain::{
        identity::{Identity, Membership},
        keyring::expose_for_encryption,
    },
    infra::supabase::{Schedule, unverified_claims},
};

#[derive(Serialize, Deserialize)]
pub struct RelayedCaller {
    pub credential: RelayCredential,
    /// The hash of the credential's identity when the connection opened.
    pub fingerprint: [u8; 32],
    /// The caller's role on the resource, if the location has an `on=` term.
    pub membership: Option<Box<Membership>>,
    /// Set for the holder of a shared link. The credential is then the session that made the link.
    pub link_expires_at: Option<SystemTime>,
}

#[derive(Serialize, Deserialize)]
pub enum RelayCredential {
    Session {
        #[serde(with = "SessionId")]
        id: SessionId,
        token: Option<Schedule>,
    },
    Jwt(#[serde(serialize_with = "expose_for_encryption")] SecretString),
}

pub fn fingerprint(identity: &Identity) -> [u8; 32] {
    Sha256::digest(serde_json::to_vec(identity).unwrap_or_default()).into()
}

impl RelayedCaller {
    pub fn new(caller: &Caller, allowed: &Allowed, request: &Request) -> Self {
        let (credential, identity) = match &caller.depends_on {
            Dependency::Session(id, session) => {
                let (id, token) = (id.clone(), session.schedule);
                (RelayCredential::Session { id, token }, session.identity())
            }
            Dependency::Jwt => {
                let token = request.headers.bearer_token().unwrap_or_default();
                let token = String::from_utf8_lossy(token).as_ref().into();
                (RelayCredential::Jwt(token), caller.identity())
            }
        };
        Self {
            credential,
            fingerprint: fingerprint(identity),
            membership: allowed.membership.clone(),
            link_expires_at: caller.valid_until,
        }
    }

    pub(super) fn owner(&self, user: &[u8]) -> PermitOwner {
        // The holders of shared links have limits of their own, and cannot use up their maker's.
        let is_link = [u8::from(self.link_expires_at.is_some())];
        let hash = |of: &[u8]| Sha256::digest([&is_link, of].concat()).into();
        PermitOwner {
            credential: match &self.credential {
                RelayCredential::Session { id, .. } => hash(&id.key().0),
                RelayCredential::Jwt(token) => hash(token.expose_secret().as_bytes()),
            },
            user: hash(user),
        }
    }

    /// When to close the connection because its token expires. `jitter` runs from 0 to 1.
    pub(super) fn renewal(
        &self,
        app_has_token: bool,
        now: SystemTime,
        jitter: f64,
    ) -> Option<Renewal> {
        Some(match &self.credential {
            RelayCredential::Session { token, .. } => {
                Renewal::of_session(token.filter(|_| app_has_token)?, jitter)
            }
            RelayCredential::Jwt(token) => {
                let claims = unverified_claims(token.expose_secret())?;
                let seconds = claims.get("exp")?.as_u64()?;
                let expires_at = UNIX_EPOCH.checked_add(Duration::from_secs(seconds))?;
                Renewal::of_jwt(expires_at, now, jitter)
            }
        })
    }
}
