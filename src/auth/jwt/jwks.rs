//! The public signing keys that the project or a partner publishes.

use std::{sync::Arc, time::Duration};

use anyhow::{Context, ensure};
use jsonwebtoken::{
    Algorithm, DecodingKey,
    jwk::{AlgorithmParameters, EllipticCurve, Jwk, PublicKeyUse},
};
use parking_lot::Mutex;
use reqwest::Client;
use serde::Deserialize;
use serde_json::Value;
use tokio::time::Instant;
use url::Url;

use crate::{
    domain::outage::Outage,
    infra::{http_client, input::SizeLimit, supabase::fresh_for, tasks::Memo},
};

/// The `max-age` that Supabase Auth sends, assumed for a response that has lost it on the way.
const USUAL_LIFETIME: Duration = Duration::from_mins(10);
const LONGEST_LIFETIME: Duration = Duration::from_hours(1);
/// Anyone can make up a key id, so an unknown one causes a fetch no more often than this.
const FETCH_EVERY: Duration = Duration::from_secs(5);

/// JWKs, and for how long they may be kept.
pub type Published = (Vec<Value>, Option<Duration>);

pub struct VerifyingKey {
    /// The key decides the algorithm. A token's own claim about it is never believed.
    pub algorithm: Algorithm,
    pub decoding: DecodingKey,
    /// After this time its owner may have withdrawn the key. `None` for the JWT secret in our settings.
    pub trusted_until: Option<Instant>,
}

impl VerifyingKey {
    pub fn is_trusted(&self) -> bool {
        self.trusted_until
            .is_none_or(|until| Instant::now() < until)
    }
}

/// A key, with its id if it has one.
type NamedKey = (Option<String>, Arc<VerifyingKey>);

#[derive(Default)]
pub struct KeySet {
    fetched: Mutex<Vec<NamedKey>>,
    last_fetch: Memo<Result<(), Outage>>,
}

impl KeySet {
    /// The keys with this id, or all keys for `None`. `fetch` runs only if they are not cached.
    pub async fn find(
        &self,
        id: Option<&str>,
        fetch: impl Future<Output = Result<Published, Outage>>,
    ) -> Result<Vec<Arc<VerifyingKey>>, Outage> {
        let cached = || -> Vec<_> {
            let fetched = self.fetched.lock();
            let is_named = |(own, _): &&NamedKey| id.is_none() || own.as_deref() == id;
            let named = fetched.iter().filter(is_named);
            named.map(|(_, key)| Arc::clone(key)).collect()
        };
        let keys = cached();
        if keys.first().is_some_and(|key| key.is_trusted()) {
            return Ok(keys);
        }
        let renew = async {
            let (keys, fresh_for) = fetch.await?;
            let lifetime = fresh_for.unwrap_or(USUAL_LIFETIME);
            let until = Instant::now() + lifetime.clamp(FETCH_EVERY, LONGEST_LIFETIME);
            let usable = keys.into_iter().filter_map(|jwk| usable_key(jwk, until));
            *self.fetched.lock() = usable.collect();
            Ok(())
        };
        self.last_fetch.get(|_| FETCH_EVERY, renew).await?;
        Ok(cached())
    }
}

pub async fn fetch(http: &Client, url: &Url) -> anyhow::Result<Published> {
    #[derive(Deserialize)]
    struct Set {
        keys: Vec<Value>,
    }
    let mut response = http.get(url.clone()).send().await?;
    let status = response.status();
    ensure!(status.is_success(), "its key set answers {status}");
    let body = http_client::body(&mut response, SizeLimit::USUAL).await?;
    let Set { keys } = serde_json::from_slice(&body)
        .ok()
        .context("its answer is no key set")?;
    Ok((keys, fresh_for(response.headers())))
}

/// A key of a kind that we do not know must not spoil the others.
fn usable_key(jwk: Value, until: Instant) -> Option<NamedKey> {
    let jwk: Jwk = serde_json::from_value(jwk).ok()?;
    let algorithm = match &jwk.algorithm {
        _ if jwk.common.public_key_use == Some(PublicKeyUse::Encryption) => return None,
        AlgorithmParameters::EllipticCurve(key) if key.curve == EllipticCurve::P256 => {
            Algorithm::ES256
        }
        AlgorithmParameters::RSA(_) => Algorithm::RS256,
        _ => return None,
    };
    let key = VerifyingKey {
        algorithm,
        decoding: DecodingKey::from_jwk(&jwk).ok()?,
        trusted_until: Some(until),
    };
    Some((jwk.common.key_id, Arc::new(key)))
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
