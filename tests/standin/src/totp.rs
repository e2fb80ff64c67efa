//! What an authenticator app computes (RFC 6238: SHA-1, six digits, 30 seconds).

use std::time::{Duration, SystemTime};

use aws_lc_rs::hmac;
use data_encoding::BASE32_NOPAD;

use crate::world::unix;

const STEP: Duration = Duration::from_secs(30);

/// The code that an authenticator shows now for a base32 secret.
pub fn totp_code(secret: &str) -> String {
    totp_code_at(secret, SystemTime::now())
}

/// The code that an authenticator shows at `time`. Spaces and case in the secret are ignored.
pub fn totp_code_at(secret: &str, time: SystemTime) -> String {
    let secret = secret.replace([' ', '='], "").to_uppercase();
    let secret = BASE32_NOPAD
        .decode(secret.as_bytes())
        .expect("a base32 secret");
    let key = hmac::Key::new(hmac::HMAC_SHA1_FOR_LEGACY_USE_ONLY, &secret);
    let tag = hmac::sign(&key, &(unix(time) / STEP.as_secs()).to_be_bytes());
    let tag = tag.as_ref();
    let at = usize::from(tag[19] & 0xf);
    let number = u32::from_be_bytes([tag[at] & 0x7f, tag[at + 1], tag[at + 2], tag[at + 3]]);
    format!("{:06}", number % 1_000_000)
}

/// A well-formed code that is sure to be refused for the next few minutes.
pub fn wrong_totp_code(secret: &str) -> String {
    let start = SystemTime::now() - STEP;
    let good: Vec<_> = (0..9)
        .map(|n| totp_code_at(secret, start + STEP * n))
        .collect();
    (0..10)
        .map(|digit| digit.to_string().repeat(6))
        .find(|code| !good.contains(code))
        .expect("nine codes cannot cover ten")
}

pub fn new_secret() -> String {
    BASE32_NOPAD.encode(&rand::random::<[u8; 20]>())
}

/// Allows one step either way.
pub fn accepts(secret: &str, code: &str) -> bool {
    let now = SystemTime::now();
    [now - STEP, now, now + STEP]
        .into_iter()
        .any(|time| totp_code_at(secret, time) == code)
}
