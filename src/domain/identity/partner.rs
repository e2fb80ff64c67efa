//! Who a partner's user is here.

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use uuid::Uuid;

use super::{Identity, IdentityKind, claims::LONGEST_NAME};

/// What the partner says of its user. The app gets it as `X-User-Claims`, under names that it cannot
/// mistake for the site's own, and it is stored in that form.
#[derive(Serialize, Deserialize)]
pub struct PartnerUser {
    #[serde(rename = "partner_iss")]
    pub issuer: String,
    #[serde(rename = "partner_sub")]
    pub subject: String,
    #[serde(rename = "partner_email", skip_serializing_if = "Option::is_none")]
    pub email: Option<String>,
}

impl PartnerUser {
    pub fn of(identity: &Identity) -> Option<Self> {
        serde_json::from_str(identity.claims.as_deref()?).ok()
    }

    /// It has no email address and goes by its id, since many apps take either name for an account.
    pub fn identity(&self, name: Option<&str>, role: &str) -> Identity {
        let id = self.id();
        Identity {
            username: Some(id.to_string()),
            name: name.map(|name| name.trim().chars().take(LONGEST_NAME).collect()),
            claims: serde_json::to_string(self).ok(),
            ..Identity::plain(IdentityKind::Partner, id, String::new(), role.to_owned())
        }
    }

    /// Whether this id is of the kind that only a partner's users get.
    pub fn could_have(id: Uuid) -> bool {
        id.get_version_num() == 8
    }

    /// A stored format: apps keep these ids. They are UUIDs of version 8, and all others of version 4.
    fn id(&self) -> Uuid {
        let hash = Sha256::new()
            .chain_update(Sha256::digest(&self.issuer))
            .chain_update(&self.subject)
            .finalize();
        let first = hash.first_chunk().copied().unwrap_or_default();
        uuid::Builder::from_custom_bytes(first).into_uuid()
    }
}
