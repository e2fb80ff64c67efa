//! Sessions and the audit trail, as the operator sees them.

use std::{net::IpAddr, time::SystemTime};

use uuid::Uuid;

use super::{Db, Result};
use crate::email::Email;

/// A user, by id or by email address.
#[derive(Clone)]
pub enum Who {
    Id(Uuid),
    Email(Email),
}

/// The id and the email address, as the functions take them.
pub(super) fn user_filter(who: Option<&Who>) -> (Option<Uuid>, Option<&str>) {
    match who {
        Some(Who::Id(id)) => (Some(*id), None),
        Some(Who::Email(email)) => (None, Some(email.as_str())),
        None => (None, None),
    }
}

pub enum Selection {
    Session(Uuid),
    User(Who),
    All,
}

pub struct ListedSession {
    pub id: Uuid,
    pub user_id: Uuid,
    pub email: String,
    pub created_at: SystemTime,
    pub last_seen_at: SystemTime,
    pub expires_at: SystemTime,
    pub address: Option<IpAddr>,
    pub user_agent: Option<String>,
}

pub struct AuditFilter {
    pub user: Option<Who>,
    pub event: Option<String>,
    pub address: Option<IpAddr>,
    pub since: Option<SystemTime>,
    pub until: Option<SystemTime>,
}

pub struct AuditRow {
    pub at: SystemTime,
    pub event: String,
    pub user_id: Option<Uuid>,
    pub email: Option<String>,
    pub address: Option<IpAddr>,
    pub user_agent: Option<String>,
    pub detail: Option<String>,
    pub actor: String,
}

impl Db {
    pub async fn list_sessions(&self, user: Option<&Who>) -> Result<Vec<ListedSession>> {
        let (id, email) = user_filter(user);
        let sql = "select * from vestibule.list_sessions($1, $2)";
        let rows = self.rows(sql, &[&id, &email]).await?;
        rows.iter()
            .map(|row| {
                Ok(ListedSession {
                    id: row.try_get("id")?,
                    user_id: row.try_get("user_id")?,
                    email: row.try_get("email")?,
                    created_at: row.try_get("created_at")?,
                    last_seen_at: row.try_get("last_seen_at")?,
                    expires_at: row.try_get("expires_at")?,
                    address: row.try_get("address")?,
                    user_agent: row.try_get("user_agent")?,
                })
            })
            .collect()
    }

    /// Gives the number of sessions that ended.
    pub async fn revoke_sessions(&self, selection: &Selection) -> Result<i64> {
        match selection {
            Selection::Session(id) => {
                self.value("select vestibule.revoke_session($1)", &[id])
                    .await
            }
            Selection::User(user) => {
                let (id, email) = user_filter(Some(user));
                self.value("select vestibule.revoke_user($1, $2)", &[&id, &email])
                    .await
            }
            Selection::All => {
                self.value("select vestibule.revoke_all_sessions()", &[])
                    .await
            }
        }
    }

    /// The latest rows that match, newest first.
    pub async fn read_audit(&self, filter: &AuditFilter, limit: i64) -> Result<Vec<AuditRow>> {
        let (id, email) = user_filter(filter.user.as_ref());
        let AuditFilter {
            address,
            since,
            until,
            ..
        } = filter;
        let event = filter.event.as_deref();
        let sql = "select * from vestibule.read_audit($1, $2, $3, $4, $5, $6, $7)";
        let rows = self
            .rows(sql, &[&id, &email, &event, address, since, until, &limit])
            .await?;
        rows.iter()
            .map(|row| {
                Ok(AuditRow {
                    at: row.try_get("at")?,
                    event: row.try_get("event")?,
                    user_id: row.try_get("user_id")?,
                    email: row.try_get("email")?,
                    address: row.try_get("address")?,
                    user_agent: row.try_get("user_agent")?,
                    detail: row.try_get("detail")?,
                    actor: row.try_get("actor")?,
                })
            })
            .collect()
    }

    /// The time by Postgres's clock.
    pub async fn now(&self) -> Result<SystemTime> {
        self.value("select clock_timestamp()", &[]).await
    }
}
