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

const KEPT_FOR: Duration = Duration::from_secs(60 * 60);
/// Anyone can make up a key id, so an unknown one causes a fetch no more often than this.
const FETCH_EVERY: Duration = Duration::from_secs(5);

/// The algorithm belongs to the key. A token's own claim about it is never believed.
pub type Key = Arc<(Algorithm, DecodingKey)>;

#[derive(Default)]
pub struct KeySet {
    fetched: Mutex<Option<(Instant, HashMap<String, Key>)>>,
    last_fetch: Memo<Result<(), Outage>>,
}

impl KeySet {
    pub async fn find(&self, id: &str, supabase: &Supabase) -> Result<Option<Key>, Outage> {
        if let Some(key) = self.cached(id, Instant::now()) {
            return Ok(Some(key));
        }
        let fetch = async {
            let keys = supabase
                .signing_keys()
                .await?
                .into_iter()
                .filter_map(usable_key)
                .collect();
            *self.fetched.lock() = Some((Instant::now(), keys));
            Ok(())
        };
        self.last_fetch.get(|_| FETCH_EVERY, fetch).await?;
        Ok(self.cached(id, Instant::now()))
    }

    fn cached(&self, id: &str, now: Instant) -> Option<Key> {
        self.fetched
            .lock()
            .as_ref()
            .filter(|(at, _)| now.duration_since(*at) < KEPT_FOR)?
            .1
            .get(id)
            .cloned()
    }
}

/// A key of a kind that we do not know must not spoil the others.
fn usable_key(jwk: Value) -> Option<(String, Key)> {
    let jwk: Jwk = serde_json::from_value(jwk).ok()?;
    let algorithm = match jwk.algorithm {
        AlgorithmParameters::EllipticCurve(_) => Algorithm::ES256,
        AlgorithmParameters::RSA(_) => Algorithm::RS256,
        _ => return None,
    };
    let key = DecodingKey::from_jwk(&jwk).ok()?;
    Some((jwk.common.key_id?, Arc::new((algorithm, key))))
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn keys_are_kept_for_an_hour() {
        let key = Arc::new((
            Algorithm::HS256,
            DecodingKey::from_secret(&[1; 32]).unwrap(),
        ));
        let (keys, fetched_at) = (KeySet::default(), Instant::now());
        *keys.fetched.lock() = Some((fetched_at, [("id".to_owned(), key)].into()));
        let after = |minutes| keys.cached("id", fetched_at + Duration::from_mins(minutes));
        assert!(after(59).is_some() && after(60).is_none());
    }

    #[test]
    fn a_published_key_is_never_taken_for_a_shared_secret() {
        let jwk = json!({ "kty": "oct", "alg": "HS256", "kid": "id", "k": "A".repeat(43) });
        assert!(usable_key(jwk).is_none());
    }
}
