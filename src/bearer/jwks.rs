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
        if let Some(key) = self.cached(id) {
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
        Ok(self.cached(id))
    }

    fn cached(&self, id: &str) -> Option<Key> {
        self.fetched
            .lock()
            .as_ref()
            .filter(|(at, _)| at.elapsed() < KEPT_FOR)?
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
