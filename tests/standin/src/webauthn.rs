//! The relying party's side of WebAuthn, for passkeys and security keys. It takes only ES256 keys,
//! and does not look at attestations.

use aws_lc_rs::digest::{SHA256, digest};
use aws_lc_rs::signature::{ECDSA_P256_SHA256_ASN1, UnparsedPublicKey};
use data_encoding::BASE64URL_NOPAD;
use minicbor::Decoder;
use serde_json::{Value, json};

use crate::{Options, User};

pub const USER_PRESENT: u8 = 0x01;
pub const ES256: i32 = -7;
/// The hash of the relying party's id, the flags and the counter.
const HEADER_LENGTH: usize = 37;
const TIMEOUT_MS: u32 = 300_000;

/// The public half of what an authenticator has made.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Credential {
    /// In base64url.
    pub id: String,
    /// An uncompressed point.
    public_key: Vec<u8>,
}

pub fn new_challenge() -> String {
    encode(&rand::random::<[u8; 32]>())
}

/// What authenticators know a user by.
pub fn user_handle(user: &User) -> String {
    encode(user.id.to_string().as_bytes())
}

/// For `navigator.credentials.create`, without the `publicKey` around it.
pub fn creation_options<'a>(
    options: &Options,
    challenge: &str,
    user: &User,
    exclude: impl IntoIterator<Item = &'a Credential>,
) -> Value {
    let mut creation = json!({
        "rp": { "id": options.webauthn_rp_id, "name": "Stand-in" },
        "user": { "id": user_handle(user), "name": user.email, "displayName": user.email },
        "challenge": challenge,
        "pubKeyCredParams": [{ "type": "public-key", "alg": ES256 }],
        "timeout": TIMEOUT_MS,
        "attestation": "none",
    });
    list(&mut creation, "excludeCredentials", exclude);
    creation
}

/// For `navigator.credentials.get`. With nothing in `allow`, any passkey may answer.
pub fn request_options<'a>(
    options: &Options,
    challenge: &str,
    allow: impl IntoIterator<Item = &'a Credential>,
) -> Value {
    let mut request =
        json!({ "rpId": options.webauthn_rp_id, "challenge": challenge, "timeout": TIMEOUT_MS });
    list(&mut request, "allowCredentials", allow);
    request
}

fn list<'a>(options: &mut Value, name: &str, listed: impl IntoIterator<Item = &'a Credential>) {
    let describe = |it: &Credential| json!({ "type": "public-key", "id": it.id });
    let listed: Vec<_> = listed.into_iter().map(describe).collect();
    if !listed.is_empty() {
        options[name] = listed.into();
    }
}

/// The new credential, if `answer` is a sound answer to `create`.
pub fn verify_creation(options: &Options, challenge: &str, answer: &Value) -> Option<Credential> {
    client_data(options, "webauthn.create", challenge, answer)?;
    let attestation = part(answer, "attestationObject")?;
    let data = bytes_in_map(&attestation, |key| Some(key.str().ok()? == "authData"))?;
    let (_model, rest) = after_header(options, data)?.split_first_chunk::<16>()?;
    let (length, rest) = rest.split_first_chunk()?;
    let (id, key) = rest.split_at_checked(u16::from_be_bytes(*length).into())?;
    let coordinate = |label| bytes_in_map(key, |key| Some(key.i32().ok()? == label));
    Some(Credential {
        id: encode(id),
        public_key: [&[4], coordinate(-2)?, coordinate(-3)?].concat(),
    })
}

impl Credential {
    /// Whether `answer` is this credential's sound answer to `get`.
    pub(crate) fn has_signed(&self, options: &Options, challenge: &str, answer: &Value) -> bool {
        let verify = || {
            let client_data = client_data(options, "webauthn.get", challenge, answer)?;
            let data = part(answer, "authenticatorData")?;
            after_header(options, &data)?;
            UnparsedPublicKey::new(&ECDSA_P256_SHA256_ASN1, &self.public_key)
                .verify(&signed(&data, &client_data), &part(answer, "signature")?)
                .ok()
        };
        answer["id"] == self.id && verify().is_some()
    }
}

/// The message that an assertion signs.
pub fn signed(authenticator_data: &[u8], client_data: &[u8]) -> Vec<u8> {
    [authenticator_data, digest(&SHA256, client_data).as_ref()].concat()
}

/// What the browser vouches for, if that is the expected call on one of the project's origins.
fn client_data(options: &Options, kind: &str, challenge: &str, answer: &Value) -> Option<Vec<u8>> {
    let bytes = part(answer, "clientDataJSON")?;
    let data: Value = serde_json::from_slice(&bytes).ok()?;
    let mut origins = options.webauthn_origins.iter();
    let is_ours = origins.any(|origin| data["origin"] == *origin);
    (is_ours && data["type"] == kind && data["challenge"] == challenge).then_some(bytes)
}

/// The rest of the authenticator's data, if it is meant for the project and the user was there.
fn after_header<'a>(options: &Options, data: &'a [u8]) -> Option<&'a [u8]> {
    let (header, rest) = data.split_at_checked(HEADER_LENGTH)?;
    let party = digest(&SHA256, options.webauthn_rp_id.as_bytes());
    (header.starts_with(party.as_ref()) && header[32] & USER_PRESENT != 0).then_some(rest)
}

fn bytes_in_map(cbor: &[u8], is_wanted: impl Fn(&mut Decoder) -> Option<bool>) -> Option<&[u8]> {
    let mut decoder = Decoder::new(cbor);
    for _ in 0..decoder.map().ok()?? {
        if is_wanted(&mut decoder)? {
            return decoder.bytes().ok();
        }
        decoder.skip().ok()?;
    }
    None
}

fn part(answer: &Value, name: &str) -> Option<Vec<u8>> {
    let text = answer["response"][name].as_str()?;
    BASE64URL_NOPAD.decode(text.as_bytes()).ok()
}

pub fn encode(bytes: &[u8]) -> String {
    BASE64URL_NOPAD.encode(bytes)
}
