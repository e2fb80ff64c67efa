//! What every part of authentication is built from.

use std::sync::Arc;

use super::identify::Identifier;
use crate::{
    domain::keyring::Keyring,
    infra::{db::Db, limits::Limits, metrics::Metrics, supabase::Supabase, tasks::Background},
};

pub struct Backends {
    pub db: Db,
    pub keyring: Arc<Keyring>,
    /// `None` for a site with only local accounts.
    pub supabase: Option<Arc<Supabase>>,
    pub identifier: Arc<Identifier>,
    pub limits: Limits,
    pub metrics: Arc<Metrics>,
    pub background: Background,
}
