//! What an admin can do, in the console and the commands alike. Each action respects the role
//! hierarchy, takes effect at once on every instance, and is audited under the name of whoever took it.

mod accounts;
mod agent;
mod assignment;
mod edits;
mod error;
mod invitations;
mod list;
mod lockouts;
mod profiles;
mod revocations;
mod role_ceiling;
mod unclaimed;

use std::sync::Arc;

pub use agent::{Admin, Agent};
pub use assignment::Assignment;
pub use edits::Edit;
pub use error::ActionError;
pub use invitations::{Invitation, InvitationOutcome, Inviter};
pub use list::{AddressList, BadList, MOST_ADDRESSES};
pub use lockouts::Lockout;
pub use profiles::{AccountStatus, Profile};

use super::{db::AdminDb, settings::AdminSettings, supabase::AdminApi};
use crate::infra::{db::Db, limits::Limits};

pub type Result<T> = std::result::Result<T, ActionError>;

/// The database, settings and Supabase client that all actions of a process share.
pub struct Administration {
    db: AdminDb,
    settings: AdminSettings,
    /// `None` without the admin key.
    supabase: Option<AdminApi>,
}

impl Administration {
    /// `db` connects as `vestibule_admin`.
    pub fn new(db: AdminDb, settings: AdminSettings) -> anyhow::Result<Arc<Self>> {
        let supabase = settings.supabase.clone().map(AdminApi::new).transpose()?;
        Ok(Arc::new(Self {
            db,
            settings,
            supabase,
        }))
    }

    /// `None` without the admin key.
    pub async fn is_supabase_up(&self) -> Option<bool> {
        Some(self.supabase.as_ref()?.is_reachable().await)
    }

    pub fn by(self: &Arc<Self>, agent: Agent) -> Actions {
        let db = match &agent {
            Agent::Operator => self.db.clone(),
            Agent::Admin(admin) => self.db.acting_as(agent.name(), &admin.request),
        };
        let (settings, keyring) = (&self.settings, Arc::clone(&self.settings.keyring));
        Actions {
            limits: Limits::for_admin(Db::clone(&db), keyring, settings.limits, settings.flows),
            shared: Arc::clone(self),
            db,
            agent,
        }
    }
}

/// The actions of one agent.
pub struct Actions {
    shared: Arc<Administration>,
    agent: Agent,
    /// This handle writes audit rows under the agent's name.
    db: AdminDb,
    limits: Limits,
}

impl Actions {
    pub fn has_admin_key(&self) -> bool {
        self.shared.supabase.is_some()
    }

    /// Any admin may export the audit trail, but each export is audited.
    pub async fn record_export(&self, filters: &str) -> Result<()> {
        Ok(self.db.record_export(filters).await?)
    }

    fn settings(&self) -> &AdminSettings {
        &self.shared.settings
    }

    fn supabase(&self) -> Result<&AdminApi> {
        self.shared.supabase.as_ref().ok_or(ActionError::NoAdminKey)
    }
}
