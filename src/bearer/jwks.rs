//! The project's public signing keys.

use std::{
    collections::HashMap,
    sync::Arc,
    time::{Duration, Instant},
};

use jsonwebtoken::{
    Algorithm, DecodingKey,
    jwk::{AlgorithmParameters, Jwk},
};
use parking_lot::Mutex;
use serde_json::Value;

use crate::{outage::Outage, supabase::Supabase, tasks::Memo};

/// What Supabase Auth says, for an answer that has lost its `max-age` on the way.
const USUAL_LIFETIME: Duration = Duration::from_mins(10);
const LONGEST_LIFETIME: Duration = Duration::from_hours(1);
/// Anyone can make up a key id, so an unknown one causes a fetch no more often than this.
const FETCH_EVERY: Duration = Duration::from_secs(5);

pub struct Key {
    /// It belongs to the key. A token's own claim about it is never believed.
    pub algorithm: Algorithm,
    pub decoding: DecodingKey,
    /// When the project may have withdrawn it. `None` for the secret in our own settings.
    pub trusted_until: Option<Instant>,
}

impl Key {
    pub fn is_trusted(&self) -> bool {
        self.trusted_until
            .is_none_or(|until| Instant::now() < until)
    }
}

#[derive(Default)]
pub struct KeySet {
    fetched: Mutex<HashMap<String, Arc<Key>>>,
    last_fetch: Memo<Result<(), Outage>>,
}

impl KeySet {
    pub async fn find(&self, id: &str, supabase: &Supabase) -> Result<Option<Arc<Key>>, Outage> {
        let cached = || self.fetched.lock().get(id).cloned();
        if let Some(key) = cached().filter(|key| key.is_trusted()) {
            return Ok(Some(key));
        }
        let fetch = async {
            let (keys, fresh_for) = supabase.signing_keys().await?;
            let lifetime = fresh_for.unwrap_or(USUAL_LIFETIME);
            let until = Instant::now() + lifetime.clamp(FETCH_EVERY, LONGEST_LIFETIME);
            let usable = keys.into_iter().filter_map(|jwk| usable_key(jwk, until));
            *self.fetched.lock() = usable.collect();
            Ok(())
        };
        self.last_fetch.get(|_| FETCH_EVERY, fetch).await?;
        Ok(cached())
    }
}

/// A key of a kind that we do not know must not spoil the others.
fn usable_key(jwk: Value, until: Instant) -> Option<(String, Arc<Key>)> {
    let jwk: Jwk = serde_json::from_value(jwk).ok()?;
    let algorithm = match jwk.algorithm {
        AlgorithmParameters::EllipticCurve(_) => Algorithm::ES256,
        AlgorithmParameters::RSA(_) => Algorithm::RS256,
        _ => return None,
    };
    let key = Key {
        algorithm,
        decoding: DecodingKey::from_jwk(&jwk).ok()?,
        trusted_until: Some(until),
    };
    Some((jwk.common.key_id?, Arc::new(key)))
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn a_published_key_is_never_taken_for_a_shared_secret() {
        let jwk = json!({ "kty": "oct", "alg": "HS256", "kid": "id", "k": "A".repeat(43) });
        assert!(usable_key(jwk, Instant::now()).is_none());
    }
}
