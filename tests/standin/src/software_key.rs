//! A browser and its authenticator in one, for tests that have neither.

use std::convert::Infallible;

use aws_lc_rs::digest::{SHA256, digest};
use aws_lc_rs::rand::SystemRandom;
use aws_lc_rs::signature::{ECDSA_P256_SHA256_ASN1_SIGNING, EcdsaKeyPair, KeyPair};
use minicbor::{Encoder, encode::Error};
use serde_json::{Value, json};

use crate::webauthn::{ES256, USER_PRESENT, encode, signed};

const USER_VERIFIED: u8 = 0x04;
const HAS_CREDENTIAL: u8 = 0x40;

/// One passkey or security key. It takes options without the `publicKey` around them, and gives
/// credentials as the page's script sends them.
#[derive(Debug)]
pub struct SoftwareKey {
    /// The origin of the page that it says it is used on.
    pub origin: String,
    id: [u8; 16],
    pair: EcdsaKeyPair,
    user_handle: Value,
}

impl SoftwareKey {
    /// A new key, for pages on `origin`.
    pub fn new(origin: &str) -> Self {
        Self {
            origin: origin.to_owned(),
            id: rand::random(),
            pair: EcdsaKeyPair::generate(&ECDSA_P256_SHA256_ASN1_SIGNING).expect("a P-256 key"),
            user_handle: Value::Null,
        }
    }

    /// Answers `navigator.credentials.create`.
    pub fn create(&mut self, options: &Value) -> Value {
        self.user_handle = options["user"]["id"].clone();
        let attestation = self.attestation(&options["rp"]["id"]).expect("CBOR");
        self.credential(json!({
            "clientDataJSON": encode(&self.client_data("webauthn.create", options)),
            "attestationObject": encode(&attestation),
        }))
    }

    /// Answers `navigator.credentials.get`.
    pub fn get(&self, options: &Value) -> Value {
        let data = header(&options["rpId"], 0);
        let client_data = self.client_data("webauthn.get", options);
        let signature = self
            .pair
            .sign(&SystemRandom::new(), &signed(&data, &client_data));
        self.credential(json!({
            "clientDataJSON": encode(&client_data),
            "authenticatorData": encode(&data),
            "signature": encode(signature.expect("a signature").as_ref()),
            "userHandle": self.user_handle,
        }))
    }

    fn credential(&self, response: Value) -> Value {
        let id = encode(&self.id);
        json!({ "id": id, "rawId": id, "type": "public-key", "response": response })
    }

    fn client_data(&self, kind: &str, options: &Value) -> Vec<u8> {
        let data =
            json!({ "type": kind, "challenge": options["challenge"], "origin": self.origin });
        data.to_string().into_bytes()
    }

    fn attestation(&self, party: &Value) -> Result<Vec<u8>, Error<Infallible>> {
        let (model, id_length) = ([0; 16], (self.id.len() as u16).to_be_bytes());
        let header = header(party, HAS_CREDENTIAL);
        let mut data = Encoder::new([&header[..], &model, &id_length, &self.id].concat());
        // A COSE key: its type, algorithm, curve and coordinates.
        let (x, y) = self.pair.public_key().as_ref()[1..].split_at(32);
        data.map(5)?.i32(1)?.i32(2)?.i32(3)?.i32(ES256)?;
        data.i32(-1)?.i32(1)?.i32(-2)?.bytes(x)?.i32(-3)?.bytes(y)?;

        let mut object = Encoder::new(Vec::new());
        object.map(3)?.str("fmt")?.str("none")?;
        object.str("attStmt")?.map(0)?;
        object.str("authData")?.bytes(data.writer())?;
        Ok(object.into_writer())
    }
}

/// Its counter stays at zero, as that of a synced passkey does.
fn header(party: &Value, more_flags: u8) -> Vec<u8> {
    let party = party.as_str().expect("the options name a relying party");
    let flags = USER_PRESENT | USER_VERIFIED | more_flags;
    let party = digest(&SHA256, party.as_bytes());
    [party.as_ref(), &[flags], &[0; 4]].concat()
}
