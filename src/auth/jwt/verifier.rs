//! Checking a signed identity, as the console does in place of trusting its network.

use std::collections::HashMap;

use aws_lc_rs::signature::KeyPair;
use jsonwebtoken::{Algorithm, DecodingKey, Validation, errors::ErrorKind};
use serde::Deserialize;
use uuid::Uuid;

use super::signer::{key_id, key_pair};
use crate::domain::{keyring::Keyring, outage::Outage};

/// The claims that say who someone is, and how they came in.
#[derive(Debug, Deserialize)]
pub struct SignedIdentity {
    pub sub: Uuid,
    pub email: Option<String>,
    pub role: String,
    pub mfa: bool,
    #[serde(default)]
    pub session: bool,
    pub caller: Option<String>,
}

/// Why a token is not believed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Unverified {
    /// No key of ours signed it, or another site did.
    NotOurs,
    Expired,
    ForAnotherHost,
}

pub struct IdentityVerifier {
    /// The public key of each accepted secret, by the key's id.
    keys: HashMap<String, DecodingKey>,
    validation: Validation,
}

impl IdentityVerifier {
    pub fn new(keyring: &Keyring, issuer: &str, audience: &str) -> Result<Self, Outage> {
        let keys = keyring.roots().map(|root| {
            let pair = key_pair(root)?;
            let key = DecodingKey::from_ed_der(pair.public_key().as_ref());
            Ok((key_id(&pair), key))
        });
        let mut validation = Validation::new(Algorithm::EdDSA);
        validation.set_required_spec_claims(&["iss", "aud", "exp"]);
        validation.set_issuer(&[issuer]);
        validation.set_audience(&[audience]);
        // Each signed identity is handed out with two minutes or more to live.
        validation.leeway = 0;
        Ok(Self {
            keys: keys.collect::<Result<_, Outage>>()?,
            validation,
        })
    }

    pub fn verify(&self, token: &[u8]) -> Result<SignedIdentity, Unverified> {
        let header = jsonwebtoken::decode_header(token).ok();
        let key = header.and_then(|header| self.keys.get(&header.kid?));
        match jsonwebtoken::decode(token, key.ok_or(Unverified::NotOurs)?, &self.validation) {
            Ok(verified) => Ok(verified.claims),
            Err(error) => Err(match error.kind() {
                ErrorKind::ExpiredSignature => Unverified::Expired,
                ErrorKind::InvalidAudience => Unverified::ForAnotherHost,
                _ => Unverified::NotOurs,
            }),
        }
    }
}

#[cfg(test)]
mod tests {
    use jsonwebtoken::{EncodingKey, Header, get_current_timestamp};
    use serde_json::{Value, json};

    use super::*;
    use crate::domain::keyring::tests::keyring;

    fn claims(change: Value) -> Value {
        let mut claims = json!({
            "iss": "https://login.test", "aud": "admin.test", "exp": get_current_timestamp() + 300,
            "sub": Uuid::nil(), "role": "admin", "mfa": true,
        });
        let all = claims.as_object_mut().unwrap();
        all.extend(change.as_object().unwrap().clone());
        all.retain(|_, value| !value.is_null());
        claims
    }

    /// Signed with the key of one secret, under the id of another's.
    fn signed(with: &str, named: &str, claims: &Value) -> String {
        let [with, named] = [with, named].map(|it| key_pair(keyring(it, &[]).primary()).unwrap());
        let mut header = Header::new(Algorithm::EdDSA);
        header.kid = Some(key_id(&named));
        let key = EncodingKey::from_ed_der(with.to_pkcs8v1().unwrap().as_ref());
        jsonwebtoken::encode(&header, claims, &key).unwrap()
    }

    fn refusal(token: &str) -> Option<Unverified> {
        let verifier = IdentityVerifier::new(
            &keyring("new", &["old"]),
            "https://login.test",
            "admin.test",
        );
        verifier.unwrap().verify(token.as_bytes()).err()
    }

    #[test]
    fn only_a_key_of_ours_is_believed() {
        let claims = claims(json!({}));
        assert_eq!(refusal(&signed("new", "new", &claims)), None);
        assert_eq!(refusal(&signed("old", "old", &claims)), None);

        // The public key is no secret, so it must not pass for an HMAC's.
        let pair = key_pair(keyring("new", &[]).primary()).unwrap();
        let mut header = Header::new(Algorithm::HS256);
        header.kid = Some(key_id(&pair));
        let key = EncodingKey::from_secret(pair.public_key().as_ref()).unwrap();
        for token in [
            signed("other", "other", &claims),
            signed("other", "new", &claims),
            jsonwebtoken::encode(&header, &claims, &key).unwrap(),
        ] {
            assert_eq!(refusal(&token), Some(Unverified::NotOurs));
        }
    }

    #[test]
    fn issuer_audience_and_expiry_must_be_there_and_right() {
        for (change, why) in [
            (
                json!({ "exp": get_current_timestamp() - 2 }),
                Unverified::Expired,
            ),
            (json!({ "aud": "app.test" }), Unverified::ForAnotherHost),
            (
                json!({ "iss": "https://staging.test" }),
                Unverified::NotOurs,
            ),
            (json!({ "exp": null }), Unverified::NotOurs),
            (json!({ "aud": null }), Unverified::NotOurs),
            (json!({ "iss": null }), Unverified::NotOurs),
        ] {
            let claims = claims(change);
            assert_eq!(
                refusal(&signed("new", "new", &claims)),
                Some(why),
                "{claims}"
            );
        }
    }
}
