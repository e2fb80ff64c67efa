//! Who acts.

use uuid::Uuid;

use crate::db::Actor;

pub enum Agent {
    /// Someone at a shell. They hold the admin database URL, so no rule of rank could bind them.
    Operator,
    Admin(Admin),
}

/// A user of the console, as the signed identity names them.
pub struct Admin {
    pub id: Uuid,
    /// Empty if they have none.
    pub email: String,
    pub role: String,
    /// Their IP address and browser.
    pub request: Actor,
}

impl Admin {
    /// For the audit trail.
    pub(super) fn name(&self) -> String {
        match self.email.as_str() {
            "" => self.id.to_string(),
            email => email.to_owned(),
        }
    }
}
