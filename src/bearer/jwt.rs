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
    refusal::Refusal,
    session::{Identifier, Sessions},
    supabase::{Supabase, User, unverified_claims},
};

/// A JWT has no refresh at which a demotion would show, so the operator's functions are asked again.
const ANSWERS_KEPT_FOR: Duration = Duration::from_secs(4);

#[derive(Clone)]
struct Verified {
    pass: Arc<Pass>,
    user: Arc<User>,
    /// The key that checked it, which must still be trusted.
    key: Arc<Key>,
    /// Since 1970.
    expires: Duration,
    /// Only if Postgres had a say in the identity: when it was asked, and the user's epoch then.
    asked: Option<(Instant, u64)>,
}

impl Verified {
    fn is_current(&self, sessions: &Sessions) -> bool {
        self.asked.is_none_or(|(at, epoch)| {
            at.elapsed() < ANSWERS_KEPT_FOR
                && epoch == sessions.feed.epochs.of(self.pass.identity.user_id)
        })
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
    sessions: Arc<Sessions>,
    keys: KeySet,
    /// By the token's hash. Only good tokens enter, so made-up ones evict nothing.
    verified: Cache<[u8; 32], Verified>,
}

impl Jwts {
    pub fn new(
        supabase: Arc<Supabase>,
        identifier: Arc<Identifier>,
        sessions: Arc<Sessions>,
        capacity: u64,
    ) -> Self {
        let verified = Cache::builder()
            .max_capacity(capacity)
            .eviction_policy(EvictionPolicy::lru());
        Self {
            supabase,
            identifier,
            sessions,
            keys: KeySet::default(),
            verified: verified.expire_after(WithTheToken).build(),
        }
    }

    /// `None` for anything but a user's good token, with no word on what was wrong.
    pub async fn verify(&self, token: &[u8]) -> Result<Option<Arc<Pass>>, Outage> {
        let hash = Sha256::digest(token).into();
        let verified = match self.verified.get(&hash) {
            Some(known) if known.key.is_trusted() && known.is_current(&self.sessions) => {
                Some(known)
            }
            known => Box::pin(self.verify_slowly(token, known))
                .await?
                .inspect(|new| self.verified.insert(hash, new.clone())),
        };
        Ok(verified
            .filter(|verified| !verified.remaining(SystemTime::now()).is_zero())
            .map(|verified| verified.pass))
    }

    /// For a `known` token whose key is still trusted, only Postgres is asked again.
    async fn verify_slowly(
        &self,
        token: &[u8],
        known: Option<Verified>,
    ) -> Result<Option<Verified>, Outage> {
        let Ok(token) = str::from_utf8(token) else {
            return Ok(None);
        };
        let checked = match known.as_ref().filter(|known| known.key.is_trusted()) {
            Some(known) => unverified_claims(token).zip(Some(Arc::clone(&known.key))),
            None => self.checked_claims(token).await?,
        };
        let Some((claims, key)) = checked else {
            return Ok(None);
        };
        let user_id = claims.get("sub").and_then(|id| id.as_str()?.parse().ok());
        let epoch = self.sessions.feed.epochs.of(user_id.unwrap_or_default());
        let (settings, asked) = (&self.identifier.settings, (Instant::now(), epoch));
        let token = token.into();
        let user = match &known {
            Some(known) => Arc::clone(&known.user),
            None => match self.supabase.user_of(&token).await.map_err(Refusal::from) {
                Ok(user) => Arc::new(user),
                Err(Refusal::Outage(outage)) => return Err(outage),
                Err(_) => return Ok(None),
            },
        };
        let identifying =
            (self.identifier).identify(Kind::Jwt, &claims, &token, &user, &self.supabase);
        let identity = match identifying.await {
            Ok(identity) => identity,
            Err(Refusal::Outage(outage)) => return Err(outage),
            Err(_) => return Ok(None),
        };
        let asked = (settings.asks_postgres() || identity.sso).then_some(asked);
        let pass = match known {
            // The same pass keeps its signed identity.
            Some(known) if known.pass.identity == identity => known.pass,
            _ => Pass::new(identity, Some(&token)).into(),
        };
        let expires = claims.get("exp").and_then(Value::as_u64);
        Ok(Some(Verified {
            pass,
            user,
            key,
            expires: Duration::from_secs(expires.unwrap_or_default()),
            asked,
        }))
    }

    async fn key_for(&self, token: &str) -> Result<Option<Arc<Key>>, Outage> {
        let Ok(header) = jsonwebtoken::decode_header(token) else {
            return Ok(None);
        };
        match (header.alg, header.kid) {
            (Algorithm::HS256, _) => Ok(self.shared_secret().map(Arc::new)),
            (Algorithm::ES256 | Algorithm::RS256, Some(id)) => {
                let fetch = async { Ok(self.supabase.signing_keys().await?) };
                Ok(self.keys.find(Some(&id), fetch).await?.pop())
            }
            _ => Ok(None),
        }
    }

    fn shared_secret(&self) -> Option<Key> {
        let secret = self.supabase.settings.jwt_secret.as_ref()?;
        Some(Key {
            algorithm: Algorithm::HS256,
            decoding: DecodingKey::from_secret(secret.expose_secret().as_bytes()).ok()?,
            trusted_until: None,
        })
    }

    /// No key could make such a token good, so an app's own never waits for Supabase.
    fn names_another_issuer(&self, token: &str) -> bool {
        let claims = unverified_claims(token).unwrap_or_default();
        let issuer = claims.get("iss").and_then(Value::as_str);
        issuer.is_some_and(|issuer| issuer != self.supabase.settings.jwt_issuer)
    }

    async fn checked_claims(&self, token: &str) -> Result<Option<(Value, Arc<Key>)>, Outage> {
        if self.names_another_issuer(token) {
            tracing::debug!(fault = fault(&ErrorKind::InvalidIssuer), "a JWT is refused");
            return Ok(None);
        }
        let Some(key) = self.key_for(token).await? else {
            tracing::debug!("a bearer token is no JWT, or its key is unknown");
            return Ok(None);
        };
        let mut validation = Validation::new(key.algorithm);
        validation.leeway = 0;
        validation.validate_nbf = true;
        validation.set_required_spec_claims(&["exp", "sub", "iss", "aud"]);
        validation.set_issuer(&[&self.supabase.settings.jwt_issuer]);
        validation.set_audience(&[&self.supabase.settings.jwt_audience]);
        let decoded = jsonwebtoken::decode(token, &key.decoding, &validation)
            .inspect_err(|error| tracing::debug!(fault = fault(error.kind()), "a JWT is refused"));
        Ok(decoded.ok().map(|token| (token.claims, key)))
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
