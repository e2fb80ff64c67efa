//! Who takes an action: the operator at a shell, or an admin in the console.

use uuid::Uuid;

use crate::infra::db::Actor;

pub enum Agent {
    /// Someone at a shell. They have the admin database URL, so the role hierarchy cannot limit them.
    Operator,
    Admin(Admin),
}

/// A user of the console, as the signed identity names them.
#[derive(Clone)]
pub struct Admin {
    pub id: Uuid,
    /// Empty if they have none.
    pub email: String,
    pub role: String,
    /// Their IP address and browser.
    pub request: Actor,
}

impl Agent {
    /// The agent's name in the audit trail and the log.
    pub(super) fn name(&self) -> String {
        match self {
            Self::Operator => "the operator".into(),
            Self::Admin(admin) if admin.email.is_empty() => admin.id.to_string(),
            Self::Admin(admin) => admin.email.clone(),
        }
    }
}
