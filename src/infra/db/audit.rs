//! Audit rows for events that change nothing else.

use std::net::IpAddr;

use uuid::Uuid;

use super::{
    Db, Param, Params, Result,
    param::{SqlValue, values_of},
};
use crate::domain::identity::Identity;

/// Where a request came from.
#[derive(Debug, Clone)]
pub struct Actor {
    /// The client's IP address.
    pub address: IpAddr,
    pub user_agent: String,
}

/// Two values: the address and the user agent.
impl Param for Actor {
    fn values(&self) -> Vec<SqlValue<'_>> {
        values_of(&[&self.address, &self.user_agent])
    }
}

/// The events that the service names, in snake case. The SQL functions write the others themselves.
#[derive(Clone, Copy, strum::IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
pub enum AuditEvent {
    LoginFailed,
    StepUpFailed,
    PasswordChangeFailed,
    EmailChangeRequested,
    EmailChangeFailed,
    EmailChanged,
    MailRequested,
    FactorAdded,
    FactorRemoved,
    PasskeyAdded,
    LinkCreated,
    Logout,
    Revocation,
}

impl AuditEvent {
    pub(super) fn name(self) -> &'static str {
        self.into()
    }
}

/// Whom an audit row is about, as far as that is known.
#[derive(Default)]
pub struct AuditSubject {
    user_id: Option<Uuid>,
    email: Option<String>,
}

impl AuditSubject {
    pub fn new(user_id: Option<Uuid>, email: Option<&str>) -> Self {
        Self {
            user_id,
            email: email.map(String::from),
        }
    }
}

impl From<&Identity> for AuditSubject {
    fn from(user: &Identity) -> Self {
        Self::new(Some(user.user_id), Some(&user.email))
    }
}

impl Db {
    pub async fn record_event(
        &self,
        event: AuditEvent,
        detail: &str,
        subject: &AuditSubject,
        actor: &Actor,
    ) -> Result<()> {
        let AuditSubject { user_id, email } = subject;
        let params: Params = &[&event.name(), user_id, email, actor, &detail];
        self.call("record_event", params).await
    }
}
