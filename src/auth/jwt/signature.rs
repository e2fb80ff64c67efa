//! Whether the project signed a JWT, for this audience and this time.

use std::sync::Arc;

use jsonwebtoken::{Algorithm, DecodingKey, Validation, errors::ErrorKind};
use secrecy::ExposeSecret;
use serde_json::Value;

use super::jwks::{KeySet, VerifyingKey};
use crate::{
    domain::outage::Outage,
    infra::supabase::{Supabase, unverified_claims},
};

pub struct Signatures {
    supabase: Arc<Supabase>,
    keys: KeySet,
}

impl Signatures {
    pub fn new(supabase: Arc<Supabase>) -> Self {
        Self {
            supabase,
            keys: KeySet::default(),
        }
    }

    async fn key_for(&self, token: &str) -> Result<Option<Arc<VerifyingKey>>, Outage> {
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

    fn shared_secret(&self) -> Option<VerifyingKey> {
        let secret = self.supabase.settings.jwt_secret.as_ref()?;
        Some(VerifyingKey {
            algorithm: Algorithm::HS256,
            decoding: DecodingKey::from_secret(secret.expose_secret().as_bytes()).ok()?,
            trusted_until: None,
        })
    }

    /// The claims of a token that passes, with the key that signed it.
    pub async fn checked_claims(
        &self,
        token: &str,
    ) -> Result<Option<(Value, Arc<VerifyingKey>)>, Outage> {
        // The issuer is checked first, so that an app's own JWT never waits for Supabase's keys.
        let claims = unverified_claims(token).unwrap_or_default();
        let issuer = claims.get("iss").and_then(Value::as_str);
        if issuer.is_some_and(|issuer| issuer != self.supabase.settings.jwt_issuer) {
            return Ok(refused(fault(&ErrorKind::InvalidIssuer)));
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
        Ok(
            match jsonwebtoken::decode(token, &key.decoding, &validation) {
                Ok(token) => Some((token.claims, key)),
                Err(error) => refused(fault(error.kind())),
            },
        )
    }
}

pub fn refused<T>(fault: &str) -> Option<T> {
    tracing::debug!(fault, "a JWT is refused");
    None
}

/// Describes the error for the log. The library's own messages could quote the token.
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
