//! Auditing refusals. A success or a lock-out is audited by the SQL function that stores it.

use super::db::{Actor, AuditEvent, AuditSubject, Db};
use crate::domain::refusal::Refusal;

/// Passes `outcome` on, after recording it as `event` if it is a refusal that is audited.
pub async fn if_refused<T>(
    db: &Db,
    outcome: Result<T, Refusal>,
    event: AuditEvent,
    subject: &AuditSubject,
    actor: &Actor,
) -> Result<T, Refusal> {
    if let Err(refusal) = &outcome
        && refusal.consequences().audited
    {
        db.record_event(event, refusal.name(), subject, actor)
            .await?;
    }
    outcome
}
