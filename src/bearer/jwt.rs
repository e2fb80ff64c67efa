//! Supabase JWTs that a caller presents as its credential.

use std::{
    sync::Arc,
    time::{Duration, Instant, SystemTime, UNIX_EPOCH},
};

use jsonwebtoken::{Algorithm, DecodingKey, Validation};
use moka::{Expiry, policy::EvictionPolicy, sync::Cache};
use secrecy::ExposeSecret;
use serde_json::Value;
use sha2::{Digest, Sha256};

use super::jwks::{Key, KeySet};
use crate::{
    access::{Kind, Pass},
    outage::Outage,
    session::Identifier,
    supabase::Supabase,
};

#[derive(Clone)]
struct Verified {
    pass: Arc<Pass>,
    /// Since 1970.
    expires: Duration,
}

impl Verified {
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
            Some(verified) => Some(verified),
            None => Box::pin(self.verify_anew(token))
                .await?
                .inspect(|new| self.verified.insert(hash, new.clone())),
        };
        Ok(verified
            .filter(|verified| !verified.remaining(SystemTime::now()).is_zero())
            .map(|verified| verified.pass))
    }

    async fn verify_anew(&self, token: &[u8]) -> Result<Option<Verified>, Outage> {
        let Ok(token) = str::from_utf8(token) else {
            return Ok(None);
        };
        let Some(claims) = self
            .key_for(token)
            .await?
            .and_then(|key| self.checked_claims(token, &key))
        else {
            return Ok(None);
        };
        let expires = Duration::from_secs(
            claims
                .get("exp")
                .and_then(Value::as_u64)
                .unwrap_or_default(),
        );
        let handed_over = self
            .identifier
            .settings
            .access_token_header
            .then(|| token.into());
        let identity = self.identifier.of_claims(Kind::Jwt, &claims).await?;
        Ok(identity.map(|identity| Verified {
            pass: Pass::new(identity, handed_over.as_ref()).into(),
            expires,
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

    fn checked_claims(&self, token: &str, key: &Key) -> Option<Value> {
        let (algorithm, key) = key.as_ref();
        let mut validation = Validation::new(*algorithm);
        validation.leeway = 0;
        validation.validate_nbf = true;
        validation.set_required_spec_claims(&["exp", "sub", "iss", "aud"]);
        validation.set_issuer(&[&self.supabase.settings.jwt_issuer]);
        validation.set_audience(&[&self.supabase.settings.jwt_audience]);
        Some(jsonwebtoken::decode(token, key, &validation).ok()?.claims)
    }
}
