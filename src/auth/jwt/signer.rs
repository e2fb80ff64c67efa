//! The signed identity: a short-lived JWT with which an app need not trust its network.

use std::{
    sync::Arc,
    time::{Duration, SystemTime, UNIX_EPOCH},
};

use aws_lc_rs::signature::{Ed25519KeyPair, KeyPair};
use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};
use http::HeaderValue;
use jsonwebtoken::{Algorithm, EncodingKey, Header};
use moka::{policy::EvictionPolicy, sync::Cache};
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use crate::{
    domain::{
        identity::{Identity, IdentityHeaders},
        keyring::{Keyring, Purpose, Root},
        outage::Outage,
    },
    infra::clock,
};

const LIFETIME: Duration = Duration::from_secs(5 * 60);
/// A token is handed out for this long, so each has two minutes or more to live.
const PERIOD: Duration = Duration::from_secs(3 * 60);

/// Where a pass lies in memory, and an audience. The entry holds the pass, so no other takes its place.
type SignedFor = (usize, String);
type SignedTokens = Cache<SignedFor, (Arc<IdentityHeaders>, HeaderValue)>;

pub struct Signer {
    issuer: String,
    header: Header,
    key: EncodingKey,
    /// The public keys of all secrets, so that they rotate with them.
    pub key_set: Value,
    signed: SignedTokens,
}

impl Signer {
    pub fn new(keyring: &Keyring, issuer: String, capacity: u64) -> Result<Self, Outage> {
        let primary = key_pair(keyring.primary())?;
        let keys: Result<Vec<Value>, Outage> = keyring
            .roots()
            .map(|root| Ok(public_jwk(&key_pair(root)?)))
            .collect();
        let mut header = Header::new(Algorithm::EdDSA);
        header.kid = Some(key_id(&primary));
        Ok(Self {
            issuer,
            header,
            key: EncodingKey::from_ed_der(primary.to_pkcs8v1().map_err(Outage::internal)?.as_ref()),
            key_set: json!({ "keys": keys? }),
            signed: tokens_kept_for(PERIOD, capacity),
        })
    }

    /// Signs once per pass, audience and period. A new role is a new pass.
    pub fn sign(
        &self,
        pass: &Arc<IdentityHeaders>,
        audience: String,
    ) -> Result<HeaderValue, Outage> {
        let subject = (Arc::as_ptr(pass).addr(), audience);
        let signed = self.signed.try_get_with_by_ref(&subject, || {
            let claims = self.claims(&pass.identity, &subject.1, clock::now());
            let token =
                jsonwebtoken::encode(&self.header, &claims, &self.key).map_err(Outage::internal)?;
            let mut value = HeaderValue::from_str(&token).map_err(Outage::internal)?;
            value.set_sensitive(true);
            Ok::<_, Outage>((Arc::clone(pass), value))
        });
        Ok(signed.map_err(Arc::unwrap_or_clone)?.1)
    }

    fn claims(&self, identity: &Identity, audience: &str, now: SystemTime) -> Value {
        let now = now.duration_since(UNIX_EPOCH).unwrap_or_default();
        let mut claims = json!({
            "iss": self.issuer,
            "aud": audience,
            "sub": identity.user_id,
            "iat": now.as_secs(),
            "exp": (now + LIFETIME).as_secs(),
            "email": Some(&identity.email).filter(|email| !email.is_empty()),
            "role": identity.role,
            "groups": Some(&identity.groups).filter(|groups| !groups.is_empty()),
            "mfa": identity.second_factor,
            "session": identity.kind.is_in_person().then_some(true),
            "caller": identity.kind.label(),
            "tenant_id": identity.tenant,
            "name": identity.name,
            "claims": identity.claims.as_deref().and_then(|json| json.parse::<Value>().ok()),
        });
        if let Value::Object(claims) = &mut claims {
            claims.retain(|_, value| !value.is_null());
        }
        claims
    }
}

fn tokens_kept_for(period: Duration, capacity: u64) -> SignedTokens {
    Cache::builder()
        .max_capacity(capacity)
        .eviction_policy(EvictionPolicy::lru())
        .time_to_live(period)
        .build()
}

/// Derived, so that all instances sign alike with nothing stored.
pub(super) fn key_pair(root: &Root) -> Result<Ed25519KeyPair, Outage> {
    Ed25519KeyPair::from_seed_unchecked(root.derive::<32>(Purpose::SignedIdentity).as_slice())
        .map_err(Outage::internal)
}

pub(super) fn key_id(pair: &Ed25519KeyPair) -> String {
    BASE64_URL_SAFE_NO_PAD.encode(Sha256::digest(pair.public_key()))
}

fn public_jwk(pair: &Ed25519KeyPair) -> Value {
    let x = BASE64_URL_SAFE_NO_PAD.encode(pair.public_key());
    json!({ "kty": "OKP", "crv": "Ed25519", "alg": "EdDSA", "use": "sig", "kid": key_id(pair), "x": x })
}

#[cfg(test)]
mod tests {
    use std::thread::sleep;

    use tokio::time::Instant;

    use super::*;
    use crate::{
        domain::{identity::IdentityKind, keyring::tests::keyring},
        infra::supabase::unverified_claims,
    };

    #[test]
    fn a_token_in_steady_use_is_renewed_after_its_period() {
        let mut signer = Signer::new(&keyring("secret", &[]), "issuer".into(), 1).unwrap();
        assert_eq!(signer.signed.policy().time_to_live(), Some(PERIOD));
        signer.signed = tokens_kept_for(Duration::from_secs(1), 1);

        let id = uuid::Uuid::nil();
        let identity = Identity::plain(IdentityKind::ApiToken, id, String::new(), "user".into());
        let pass = Arc::new(IdentityHeaders::new(identity, None));
        let expiry = || {
            let token = signer.sign(&pass, "app.test".into()).unwrap();
            unverified_claims(token.to_str().unwrap()).unwrap()["exp"].as_u64()
        };
        let (first, started) = (expiry(), Instant::now());
        while expiry() <= first {
            assert!(started.elapsed() < Duration::from_secs(60), "not renewed");
            sleep(Duration::from_millis(20));
        }
    }
}
