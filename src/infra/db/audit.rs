//! Audit rows for events that change nothing else.

use std::net::IpAddr;

use uuid::Uuid;

use super::{Db, Result};
use crate::domain::identity::Identity;

/// Where a request came from.
#[derive(Debug, Clone)]
pub struct Actor {
    /// The client's IP address.
    pub address: IpAddr,
    pub user_agent: String,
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
        self.run(
            "select vestibule.record_event($1, $2, $3, $4, $5, $6)",
            &[
                &event.name(),
                &subject.user_id,
                &subject.email.as_deref(),
                &actor.address,
                &actor.user_agent.as_str(),
                &detail,
            ],
        )
        .await
    }
}
