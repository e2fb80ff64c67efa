//! The signed identity: a short-lived JWT with which an app need not trust its network.

use std::{
    sync::Arc,
    time::{Duration, SystemTime, UNIX_EPOCH},
};

use aws_lc_rs::signature::{Ed25519KeyPair, KeyPair};
use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};
use http::HeaderValue;
use jsonwebtoken::{Algorithm, EncodingKey, Header};
use moka::sync::Cache;
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use crate::{
    auth::cache::lru,
    domain::{
        identity::{Identity, IdentityHeaders},
        keyring::{Keyring, Purpose, Root},
        outage::Outage,
    },
    infra::clock,
};

const LIFETIME: Duration = Duration::from_secs(5 * 60);
/// A token is handed out for this long, and the nginx module keeps it for a minute at most. So each
/// has two minutes or more to live.
const PERIOD: Duration = Duration::from_secs(2 * 60);

/// The address of the identity headers in memory, and an audience. The cache's entry keeps those
/// headers alive, so no others can take their address.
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
        let pairs: Result<Vec<_>, _> = keyring.roots().map(key_pair).collect();
        let keys: Vec<_> = pairs?.iter().map(public_jwk).collect();
        let mut header = Header::new(Algorithm::EdDSA);
        header.kid = Some(key_id(&primary));
        Ok(Self {
            issuer,
            header,
            key: EncodingKey::from_ed_der(primary.to_pkcs8v1().map_err(Outage::internal)?.as_ref()),
            key_set: json!({ "keys": keys }),
            signed: lru(capacity).time_to_live(PERIOD).build(),
        })
    }

    /// Signs once per identity, audience and period. A changed identity has new headers.
    pub fn sign(
        &self,
        headers: &Arc<IdentityHeaders>,
        audience: String,
    ) -> Result<HeaderValue, Outage> {
        let subject = (Arc::as_ptr(headers).addr(), audience);
        let signed = self.signed.try_get_with_by_ref(&subject, || {
            let claims = self.claims(&headers.identity, &subject.1, clock::now());
            let token =
                jsonwebtoken::encode(&self.header, &claims, &self.key).map_err(Outage::internal)?;
            let mut value = HeaderValue::from_str(&token).map_err(Outage::internal)?;
            value.set_sensitive(true);
            Ok::<_, Outage>((Arc::clone(headers), value))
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
            "session": identity.kind.abilities().in_person.then_some(true),
            "caller": identity.kind.abilities().label,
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

/// The key pair is derived, so that all instances sign alike with nothing stored.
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
    use super::*;
    use crate::{
        domain::{identity::IdentityKind, keyring::tests::keyring},
        infra::supabase::unverified_claims,
    };

    #[tokio::test(start_paused = true)]
    async fn a_token_in_steady_use_is_renewed_after_its_period() {
        let mut signer = Signer::new(&keyring("secret", &[]), "issuer".into(), 1).unwrap();
        assert_eq!(signer.signed.policy().time_to_live(), Some(PERIOD));
        signer.signed = lru(1).time_to_live(Duration::from_millis(50)).build();

        let id = uuid::Uuid::nil();
        let identity = Identity::plain(IdentityKind::ApiToken, id, String::new(), "user".into());
        let headers = Arc::new(IdentityHeaders::new(identity, None));
        let expiry = || {
            let token = signer.sign(&headers, "app.test".into()).unwrap();
            unverified_claims(token.to_str().unwrap()).unwrap()["exp"].as_u64()
        };
        let first = expiry();
        tokio::time::advance(PERIOD).await;
        // moka keeps its own time, so the short period has to pass for real.
        let is_renewed = (0..10_000).any(|_| {
            std::thread::sleep(Duration::from_millis(5));
            expiry() > first
        });
        assert!(is_renewed);
    }
}
