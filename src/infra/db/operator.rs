//! The users that the operator names, and ending their sessions.

use std::{fmt, time::SystemTime};

use uuid::Uuid;

use super::{Db, Result};
use crate::domain::email::Email;

/// A user, by id or by email address.
#[derive(Clone)]
pub enum Who {
    Id(Uuid),
    Email(Email),
}

impl Who {
    pub fn parse(typed: &str) -> Option<Self> {
        let id = typed.trim().parse().ok().map(Self::Id);
        id.or_else(|| Email::parse(typed).map(Self::Email))
    }
}

impl fmt::Display for Who {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Id(id) => id.fmt(f),
            Self::Email(email) => email.as_str().fmt(f),
        }
    }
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

pub struct KnownUser {
    pub id: Uuid,
    /// Empty for a user who has none.
    pub email: String,
}

impl Db {
    /// A user's id and email address from either, as sessions, local accounts and the audit trail
    /// know them. Of several users with one address, it is the one who was seen last.
    pub async fn find_user(&self, user: &Who) -> Result<Option<KnownUser>> {
        let (id, email) = user_filter(Some(user));
        let sql = "select * from vestibule.find_user($1, $2)";
        let Some(row) = self.rows(sql, &[&id, &email]).await?.pop() else {
            return Ok(None);
        };
        Ok(Some(KnownUser {
            id: row.try_get("user_id")?,
            email: row.try_get("email")?,
        }))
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

    /// The time by Postgres's clock.
    pub async fn now(&self) -> Result<SystemTime> {
        self.value("select clock_timestamp()", &[]).await
    }
}
