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

/// The claims of a token that passes, with the key that signed it.
pub async fn checked_claims(
    token: &str,
    supabase: &Supabase,
    keys: &KeySet,
) -> Result<Option<(Value, Arc<VerifyingKey>)>, Outage> {
    // The issuer is checked first, so that an app's own JWT never waits for Supabase's keys.
    let claims = unverified_claims(token).unwrap_or_default();
    let issuer = claims.get("iss").and_then(Value::as_str);
    if issuer.is_some_and(|issuer| issuer != supabase.settings.jwt_issuer) {
        return Ok(refused(fault(&ErrorKind::InvalidIssuer)));
    }
    let key = match jsonwebtoken::decode_header(token).map(|header| (header.alg, header.kid)) {
        Ok((Algorithm::HS256, _)) => shared_secret(supabase),
        Ok((Algorithm::ES256 | Algorithm::RS256, Some(id))) => {
            let fetch = async { Ok(supabase.signing_keys().await?) };
            keys.find(Some(&id), fetch).await?.pop()
        }
        _ => None,
    };
    let Some(key) = key else {
        tracing::debug!("a bearer token is no JWT, or its key is unknown");
        return Ok(None);
    };
    let mut validation = Validation::new(key.algorithm);
    validation.leeway = 0;
    validation.validate_nbf = true;
    validation.set_required_spec_claims(&["exp", "sub", "iss", "aud"]);
    validation.set_issuer(&[&supabase.settings.jwt_issuer]);
    validation.set_audience(&[&supabase.settings.jwt_audience]);
    match jsonwebtoken::decode(token, &key.decoding, &validation) {
        Ok(token) => Ok(Some((token.claims, key))),
        Err(error) => Ok(refused(fault(error.kind()))),
    }
}

fn shared_secret(supabase: &Supabase) -> Option<Arc<VerifyingKey>> {
    let secret = supabase.settings.jwt_secret.as_ref()?;
    Some(Arc::new(VerifyingKey {
        algorithm: Algorithm::HS256,
        decoding: DecodingKey::from_secret(secret.expose_secret().as_bytes()).ok()?,
        trusted_until: None,
    }))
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
