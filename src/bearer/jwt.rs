//! Supabase JWTs that a caller presents as its credential.

use std::{
    sync::Arc,
    time::{Duration, Instant, SystemTime, UNIX_EPOCH},
};

use jsonwebtoken::{Algorithm, DecodingKey, Validation, errors::ErrorKind};
use moka::{Expiry, policy::EvictionPolicy, sync::Cache};
use secrecy::ExposeSecret;
use serde_json::Value;
use sha2::{Digest, Sha256};

use super::jwks::{Key, KeySet};
use crate::{
    access::{Kind, Pass},
    outage::Outage,
    session::Identifier,
    supabase::{Supabase, unverified_claims},
};

/// A JWT has no session that a demotion could be announced for, so its role is asked for again.
const ROLE_KEPT_FOR: Duration = Duration::from_secs(4);

#[derive(Clone)]
struct Verified {
    pass: Arc<Pass>,
    /// Since 1970.
    expires: Duration,
    /// Only for a role that comes from the role function.
    role_asked_at: Option<Instant>,
}

impl Verified {
    fn has_current_role(&self) -> bool {
        self.role_asked_at
            .is_none_or(|at| at.elapsed() < ROLE_KEPT_FOR)
    }

    fn remaining(&self, now: SystemTime) -> Duration {
        now.duration_since(UNIX_EPOCH)
            .map_or(Duration::ZERO, |now| self.expires.saturating_sub(now))
    }
}

struct WithTheToken;

impl<K> Expiry<K, Verified> for WithTheToken {
    fn expire_after_create(&self, _: &K, verified: &Verified, _: Instant) -> Option<Duration> {
        const LONGEST: Duration = Duration::from_secs(7 * 24 * 60 * 60);
        Some(verified.remaining(SystemTime::now()).min(LONGEST))
    }
}

pub struct Jwts {
    supabase: Arc<Supabase>,
    identifier: Arc<Identifier>,
    keys: KeySet,
    /// By the token's hash. Only good tokens enter, so made-up ones evict nothing.
    verified: Cache<[u8; 32], Verified>,
}

impl Jwts {
    pub fn new(supabase: Arc<Supabase>, identifier: Arc<Identifier>, capacity: u64) -> Self {
        let verified = Cache::builder()
            .max_capacity(capacity)
            .eviction_policy(EvictionPolicy::lru());
        Self {
            supabase,
            identifier,
            keys: KeySet::default(),
            verified: verified.expire_after(WithTheToken).build(),
        }
    }

    /// `None` for anything but a user's good token, with no word on what was wrong.
    pub async fn verify(&self, token: &[u8]) -> Result<Option<Arc<Pass>>, Outage> {
        let hash = Sha256::digest(token).into();
        let verified = match self.verified.get(&hash) {
            Some(known) if known.has_current_role() => Some(known),
            known => Box::pin(self.verify_slowly(token, known))
                .await?
                .inspect(|new| self.verified.insert(hash, new.clone())),
        };
        Ok(verified
            .filter(|verified| !verified.remaining(SystemTime::now()).is_zero())
            .map(|verified| verified.pass))
    }

    /// For a `known` token only the role is read again.
    async fn verify_slowly(
        &self,
        token: &[u8],
        known: Option<Verified>,
    ) -> Result<Option<Verified>, Outage> {
        let Ok(token) = str::from_utf8(token) else {
            return Ok(None);
        };
        let claims = match known {
            Some(_) => unverified_claims(token),
            None => self.checked_claims(token).await?,
        };
        let Some(claims) = claims else {
            return Ok(None);
        };
        let (settings, asked_at) = (&self.identifier.settings, Instant::now());
        let Some(identity) = self.identifier.of_claims(Kind::Jwt, &claims).await? else {
            return Ok(None);
        };
        let pass = match known {
            // The same pass keeps its signed identity.
            Some(known) if known.pass.identity.role == identity.role => known.pass,
            _ => {
                let handed_over = settings.access_token_header.then(|| token.into());
                Pass::new(identity, handed_over.as_ref()).into()
            }
        };
        let expires = claims.get("exp").and_then(Value::as_u64);
        Ok(Some(Verified {
            pass,
            expires: Duration::from_secs(expires.unwrap_or_default()),
            role_asked_at: settings.role_function.is_some().then_some(asked_at),
        }))
    }

    async fn key_for(&self, token: &str) -> Result<Option<Key>, Outage> {
        let Ok(header) = jsonwebtoken::decode_header(token) else {
            return Ok(None);
        };
        match (header.alg, header.kid) {
            (Algorithm::HS256, _) => {
                Ok(self
                    .supabase
                    .settings
                    .jwt_secret
                    .as_ref()
                    .and_then(|secret| {
                        let key =
                            DecodingKey::from_secret(secret.expose_secret().as_bytes()).ok()?;
                        Some(Arc::new((Algorithm::HS256, key)))
                    }))
            }
            (Algorithm::ES256 | Algorithm::RS256, Some(id)) => {
                self.keys.find(&id, &self.supabase).await
            }
            _ => Ok(None),
        }
    }

    async fn checked_claims(&self, token: &str) -> Result<Option<Value>, Outage> {
        let Some(key) = self.key_for(token).await? else {
            tracing::debug!("a bearer token is no JWT, or its key is unknown");
            return Ok(None);
        };
        let (algorithm, key) = key.as_ref();
        let mut validation = Validation::new(*algorithm);
        validation.leeway = 0;
        validation.validate_nbf = true;
        validation.set_required_spec_claims(&["exp", "sub", "iss", "aud"]);
        validation.set_issuer(&[&self.supabase.settings.jwt_issuer]);
        validation.set_audience(&[&self.supabase.settings.jwt_audience]);
        let decoded = jsonwebtoken::decode(token, key, &validation)
            .inspect_err(|error| tracing::debug!(fault = fault(error.kind()), "a JWT is refused"));
        Ok(decoded.ok().map(|token| token.claims))
    }
}

/// The library's own messages could quote the token.
fn fault(kind: &ErrorKind) -> &'static str {
    match kind {
        ErrorKind::InvalidSignature | ErrorKind::InvalidAlgorithm => "its signature is wrong",
        ErrorKind::InvalidIssuer => "its iss is not VESTIBULE_JWT_ISSUER",
        ErrorKind::InvalidAudience => "its aud is not VESTIBULE_JWT_AUDIENCE",
        ErrorKind::ExpiredSignature | ErrorKind::ImmatureSignature => {
            "it is not valid at this time"
        }
        ErrorKind::MissingRequiredClaim(_) => "it lacks iss, aud, exp or sub",
        _ => "it is malformed",
    }
}
