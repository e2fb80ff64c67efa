//! What tells one browser from another at the login host.

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Browser(u128);

impl Browser {
    pub fn with_form_token(token: &str) -> Self {
        let digest = Sha256::digest(token);
        Self(u128::from_be_bytes(
            digest.first_chunk().copied().unwrap_or_default(),
        ))
    }

    pub(super) fn to_bytes(self) -> [u8; 16] {
        self.0.to_be_bytes()
    }
}
