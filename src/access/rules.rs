//! The settings that hold for every location.

use std::sync::Arc;

use crate::{auth::jwt::Signer, domain::identity::RoleHierarchy, infra::config::Site};

pub struct SiteRules {
    pub site: Arc<Site>,
    pub hierarchy: RoleHierarchy,
    pub partner_origins: Vec<String>,
    /// Every location has the term `access-token`.
    pub access_token_everywhere: bool,
    /// Only if apps get the signed identity.
    pub signer: Option<Arc<Signer>>,
}
