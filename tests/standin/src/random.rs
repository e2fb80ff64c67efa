//! Random identifiers.

use rand::seq::IndexedRandom;
use uuid::Uuid;

pub fn uuid() -> Uuid {
    uuid::Builder::from_random_bytes(rand::random()).into_uuid()
}

/// Lower-case letters and digits.
pub fn token(length: usize) -> String {
    text(b"abcdefghijklmnopqrstuvwxyz0123456789", length)
}

pub fn text(alphabet: &[u8], length: usize) -> String {
    (0..length)
        .filter_map(|_| alphabet.choose(&mut rand::rng()))
        .map(|&byte| char::from(byte))
        .collect()
}
