//! Signing keys, made afresh for each server.

use aws_lc_rs::rand::SystemRandom;
use aws_lc_rs::signature::{self, EcdsaKeyPair, KeyPair, RsaKeyPair, UnparsedPublicKey};
use aws_lc_rs::{hmac, rsa};
use data_encoding::BASE64URL_NOPAD;
use serde_json::{Value, json};

use crate::random;

/// What signs access tokens.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Algorithm {
    /// A P-256 key, published in the JWKS.
    #[default]
    Es256,
    /// An RSA key, published in the JWKS.
    Rs256,
    /// The project's JWT secret.
    Hs256,
}

enum Material {
    Ec(EcdsaKeyPair),
    Rsa(RsaKeyPair),
    Secret(Box<hmac::Key>),
}

pub struct Key {
    pub id: String,
    material: Material,
}

impl Key {
    pub fn new(algorithm: Algorithm, secret: &str) -> Self {
        let material = match algorithm {
            Algorithm::Es256 => Material::Ec(
                EcdsaKeyPair::generate(&signature::ECDSA_P256_SHA256_FIXED_SIGNING)
                    .expect("a P-256 key"),
            ),
            Algorithm::Rs256 => {
                Material::Rsa(RsaKeyPair::generate(rsa::KeySize::Rsa2048).expect("an RSA key"))
            }
            Algorithm::Hs256 => Material::Secret(Box::new(hmac::Key::new(
                hmac::HMAC_SHA256,
                secret.as_bytes(),
            ))),
        };
        Self {
            id: random::uuid().to_string(),
            material,
        }
    }

    pub fn header(&self) -> Value {
        match self.material {
            Material::Ec(_) => json!({"alg": "ES256", "kid": self.id, "typ": "JWT"}),
            Material::Rsa(_) => json!({"alg": "RS256", "kid": self.id, "typ": "JWT"}),
            Material::Secret(_) => json!({"alg": "HS256", "typ": "JWT"}),
        }
    }

    pub fn sign(&self, claims: &Value) -> String {
        self.sign_with_header(&self.header(), claims)
    }

    /// Takes any header, even one that lies, which a JWT library would not allow.
    pub fn sign_with_header(&self, header: &Value, claims: &Value) -> String {
        let [header, claims] = [header, claims].map(|part| encode(part.to_string().as_bytes()));
        let message = format!("{header}.{claims}");
        let (bytes, random) = (message.as_bytes(), SystemRandom::new());
        let signature = match &self.material {
            Material::Ec(pair) => encode(pair.sign(&random, bytes).expect("a signature").as_ref()),
            Material::Rsa(pair) => {
                let mut signature = vec![0; pair.public_modulus_len()];
                pair.sign(&signature::RSA_PKCS1_SHA256, &random, bytes, &mut signature)
                    .expect("a signature");
                encode(&signature)
            }
            Material::Secret(key) => encode(hmac::sign(key, bytes).as_ref()),
        };
        format!("{message}.{signature}")
    }

    /// The claims of a token that this key signed.
    pub fn verify(&self, token: &str) -> Option<Value> {
        let (message, signature) = token.rsplit_once('.')?;
        let signature = BASE64URL_NOPAD.decode(signature.as_bytes()).ok()?;
        let check = |algorithm: &'static dyn signature::VerificationAlgorithm, key: &[u8]| {
            UnparsedPublicKey::new(algorithm, key).verify(message.as_bytes(), &signature)
        };
        match &self.material {
            Material::Ec(pair) => check(
                &signature::ECDSA_P256_SHA256_FIXED,
                pair.public_key().as_ref(),
            ),
            Material::Rsa(pair) => check(
                &signature::RSA_PKCS1_2048_8192_SHA256,
                pair.public_key().as_ref(),
            ),
            Material::Secret(key) => hmac::verify(key, message.as_bytes(), &signature),
        }
        .ok()?;
        decode_claims(token)
    }

    pub fn public_jwk(&self) -> Option<Value> {
        match &self.material {
            Material::Ec(pair) => {
                let (x, y) = pair.public_key().as_ref()[1..].split_at(32);
                Some(json!({
                    "alg": "ES256", "kty": "EC", "crv": "P-256", "x": encode(x), "y": encode(y),
                    "kid": self.id, "use": "sig", "key_ops": ["verify"], "ext": true,
                }))
            }
            Material::Rsa(pair) => {
                let public = rsa::PublicKeyComponents::<Vec<u8>>::from(pair.public_key());
                Some(json!({
                    "alg": "RS256", "kty": "RSA", "n": encode(&public.n), "e": encode(&public.e),
                    "kid": self.id, "use": "sig", "key_ops": ["verify"], "ext": true,
                }))
            }
            Material::Secret(_) => None,
        }
    }
}

/// The keys that callers put in `apikey`, and the secret behind the legacy ones.
#[derive(Clone)]
pub struct ApiKeys {
    pub jwt_secret: String,
    pub publishable: String,
    pub secret: String,
    pub legacy_anon: String,
    pub legacy_service_role: String,
}

impl ApiKeys {
    pub fn new(now: u64) -> Self {
        const TEN_YEARS: u64 = 10 * 365 * 86_400;
        let (jwt_secret, project) = (random::token(64), random::token(20));
        let key = Key::new(Algorithm::Hs256, &jwt_secret);
        let legacy = |role| {
            key.sign(&json!({"iss": "supabase", "ref": project, "role": role, "iat": now, "exp": now + TEN_YEARS}))
        };
        Self {
            publishable: format!("sb_publishable_{}", random::token(31)),
            secret: format!("sb_secret_{}", random::token(31)),
            legacy_anon: legacy("anon"),
            legacy_service_role: legacy("service_role"),
            jwt_secret,
        }
    }
}

/// The claims of a JWT, unchecked.
pub fn claims_of(token: &str) -> Value {
    decode_claims(token).expect("a JWT")
}

fn decode_claims(token: &str) -> Option<Value> {
    let claims = BASE64URL_NOPAD
        .decode(token.split('.').nth(1)?.as_bytes())
        .ok()?;
    serde_json::from_slice(&claims).ok()
}

fn encode(bytes: &[u8]) -> String {
    BASE64URL_NOPAD.encode(bytes)
}
