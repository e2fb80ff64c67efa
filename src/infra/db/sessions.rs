//! Session rows.

use std::{
    collections::HashMap,
    error::Error,
    iter,
    time::{Duration, SystemTime},
};

use tokio_postgres::{
    Row,
    types::{FromSql, Type},
};
use uuid::Uuid;

use super::{
    Actor, AuditEvent, Db, FromRow, Param, Params, Result, Statement,
    param::{SqlValue, sql_value, values_of},
    seconds,
};
use crate::infra::config::Rate;

/// The SHA-256 of a session id: all that Postgres and the cache know a session by.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct SessionKey(pub [u8; 32]);

impl SessionKey {
    pub fn bytes(&self) -> &[u8] {
        &self.0
    }
}

impl Param for SessionKey {
    fn values(&self) -> Vec<SqlValue<'_>> {
        vec![sql_value(self.bytes())]
    }
}

impl FromSql<'_> for SessionKey {
    fn from_sql(_: &Type, bytes: &[u8]) -> std::result::Result<Self, Box<dyn Error + Send + Sync>> {
        Ok(Self(bytes.try_into()?))
    }

    fn accepts(kind: &Type) -> bool {
        *kind == Type::BYTEA
    }
}

fn key_array(keys: &[SessionKey]) -> Vec<&[u8]> {
    keys.iter().map(SessionKey::bytes).collect()
}

pub struct NewSessionRow<'a> {
    pub key: SessionKey,
    pub encrypted: &'a [u8],
    pub user_id: Uuid,
    pub email: &'a str,
    pub supabase_session: Option<Uuid>,
    pub expires_at: SystemTime,
    pub idle_timeout: Duration,
    /// How the user logged in, for the audit trail.
    pub method: &'a str,
    pub replaces: &'a [SessionKey],
    pub limit: Rate,
}

/// The eight values with which the functions that open a session or a personal token begin.
impl Param for NewSessionRow<'_> {
    fn values(&self) -> Vec<SqlValue<'_>> {
        values_of(&[
            &self.key,
            &self.encrypted,
            &self.user_id,
            &self.email,
            &self.supabase_session,
            &self.expires_at,
            &self.idle_timeout,
            &self.method,
        ])
    }
}

/// A row that was deleted, with its encrypted contents.
pub type Ended = (SessionKey, Vec<u8>);

impl FromRow for Ended {
    fn from_row(row: &Row) -> Result<Self> {
        Ok((row.try_get("key")?, row.try_get("sealed")?))
    }
}

pub enum SessionInsert {
    Stored { replaced: Vec<Ended> },
    OverLimit { retry_after: Duration },
    TokenNameTaken,
    TooManyTokens,
}

pub struct SessionRow {
    pub encrypted: Vec<u8>,
    pub version: i32,
    pub outdated: bool,
    pub last_seen_at: SystemTime,
    pub idle_timeout: Duration,
    pub recheck_age: Duration,
}

/// What became of a batch of activity.
pub struct Touched {
    pub gone: Vec<SessionKey>,
    /// A session that is neither here nor in `gone` was locked by another transaction.
    pub written: HashMap<SessionKey, Written>,
}

pub struct Written {
    pub recheck_age: Duration,
    pub claim: Option<ClaimedRecheck>,
}

/// A session about which this instance, and no other, is to ask Supabase.
pub struct ClaimedRecheck {
    pub encrypted: Vec<u8>,
    pub version: i32,
}

impl Db {
    pub async fn open_session(
        &self,
        new: NewSessionRow<'_>,
        actor: &Actor,
    ) -> Result<SessionInsert> {
        let params: Params = &[&new, actor, &key_array(new.replaces), &new.limit];
        let row: Row = self.call("open_session", params).await?;
        if let Some(wait) = row.try_get("retry_after")? {
            let retry_after = seconds(wait);
            return Ok(SessionInsert::OverLimit { retry_after });
        }
        let keys: Option<Vec<SessionKey>> = row.try_get("replaced_keys")?;
        let encrypted: Option<Vec<Vec<u8>>> = row.try_get("replaced_sealed")?;
        let replaced = iter::zip(keys.unwrap_or_default(), encrypted.unwrap_or_default()).collect();
        Ok(SessionInsert::Stored { replaced })
    }

    pub async fn read_session(
        &self,
        key: SessionKey,
        seen_at: Option<SystemTime>,
        kind: Statement,
    ) -> Result<Option<SessionRow>> {
        // The columns are named, so that a prepared statement survives a migration that adds one.
        let sql = "select sealed, version, outdated, last_seen_at, idle_seconds, recheck_age
                   from vestibule.read_session($1, $2)";
        self.session_row(sql, key, seen_at, kind).await
    }

    /// Reads a session like [`Self::read_session`], without counting as activity.
    pub async fn peek_session(
        &self,
        key: SessionKey,
        seen_at: Option<SystemTime>,
        kind: Statement,
    ) -> Result<Option<SessionRow>> {
        let sql = "select sealed, version, outdated, last_seen_at, idle_seconds, recheck_age
                   from vestibule.peek_session($1, $2)";
        self.session_row(sql, key, seen_at, kind).await
    }

    async fn session_row(
        &self,
        sql: &str,
        key: SessionKey,
        seen_at: Option<SystemTime>,
        kind: Statement,
    ) -> Result<Option<SessionRow>> {
        let Some(row) = self.rows_as(kind, sql, &[&key, &seen_at]).await?.pop() else {
            return Ok(None);
        };
        Ok(Some(SessionRow {
            encrypted: row.try_get("sealed")?,
            version: row.try_get("version")?,
            outdated: row.try_get("outdated")?,
            last_seen_at: row.try_get("last_seen_at")?,
            idle_timeout: seconds(row.try_get("idle_seconds")?),
            recheck_age: seconds(row.try_get("recheck_age")?),
        }))
    }

    pub async fn was_stepped_up(&self, key: SessionKey) -> Result<bool> {
        self.call("was_stepped_up", &[&key]).await
    }

    /// Writes the activity, and claims the recheck of each session that has had none for `recheck`.
    pub async fn touch_sessions(
        &self,
        activity: &[(SessionKey, Option<SystemTime>)],
        recheck: Option<Duration>,
    ) -> Result<Touched> {
        let (keys, times): (Vec<&[u8]>, Vec<Option<SystemTime>>) =
            activity.iter().map(|(key, at)| (key.bytes(), *at)).unzip();
        let recheck = recheck.map(|every| every.as_secs_f64());
        let params: Params = &[&keys, &times, &recheck];
        let row: Row = self.call("touch_sessions", params).await?;
        let free: Vec<SessionKey> = row.try_get("free")?;
        let ages: Vec<f64> = row.try_get("recheck_ages")?;
        let versions: Vec<i32> = row.try_get("versions")?;
        let claimed: Vec<Option<Vec<u8>>> = row.try_get("claimed")?;
        let claims = (claimed.into_iter().zip(versions)).map(|(encrypted, version)| {
            encrypted.map(|encrypted| ClaimedRecheck { encrypted, version })
        });
        let written = claims.zip(ages).map(|(claim, age)| Written {
            recheck_age: seconds(age),
            claim,
        });
        Ok(Touched {
            gone: row.try_get("gone")?,
            written: free.into_iter().zip(written).collect(),
        })
    }

    pub async fn end_sessions(
        &self,
        keys: &[SessionKey],
        event: AuditEvent,
        detail: Option<&str>,
        actor: Option<&Actor>,
    ) -> Result<Vec<Ended>> {
        let (keys, event) = (key_array(keys), event.name());
        let address = actor.map(|actor| actor.address);
        let user_agent = actor.map(|actor| actor.user_agent.as_str());
        let params: Params = &[&keys, &event, &detail, &address, &user_agent];
        self.list("end_sessions", params).await
    }
}
