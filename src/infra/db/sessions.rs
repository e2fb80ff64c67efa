//! Session rows.

use std::{
    collections::HashMap,
    time::{Duration, SystemTime},
};

use uuid::Uuid;

use super::{Actor, AuditEvent, Db, Result, Statement, seconds};
use crate::infra::config::Rate;

/// The SHA-256 of a session id: all that Postgres and the cache know a session by.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct SessionKey(pub [u8; 32]);

impl SessionKey {
    pub fn bytes(&self) -> &[u8] {
        &self.0
    }

    pub(super) fn from_bytes(bytes: &[u8]) -> Option<Self> {
        bytes.try_into().ok().map(Self)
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

/// A row that was deleted, with its encrypted contents.
pub type Ended = (SessionKey, Vec<u8>);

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
        let row = self
            .row(
                "select * from vestibule.open_session($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13)",
                &[
                    &new.key.bytes(),
                    &new.encrypted,
                    &new.user_id,
                    &new.email,
                    &new.supabase_session,
                    &new.expires_at,
                    &new.idle_timeout.as_secs_f64(),
                    &new.method,
                    &actor.address,
                    &actor.user_agent.as_str(),
                    &key_array(new.replaces),
                    &new.limit.count.cast_signed(),
                    &new.limit.period.as_secs_f64(),
                ],
            )
            .await?;
        if let Some(wait) = row.try_get("retry_after")? {
            return Ok(SessionInsert::OverLimit {
                retry_after: seconds(wait),
            });
        }
        let keys: Option<Vec<&[u8]>> = row.try_get("replaced_keys")?;
        let encrypted: Option<Vec<Vec<u8>>> = row.try_get("replaced_sealed")?;
        let keys = keys
            .into_iter()
            .flatten()
            .filter_map(SessionKey::from_bytes);
        Ok(SessionInsert::Stored {
            replaced: keys.zip(encrypted.into_iter().flatten()).collect(),
        })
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
        let mut rows = self.rows_as(kind, sql, &[&key.bytes(), &seen_at]).await?;
        let Some(row) = rows.pop() else {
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
        self.value("select vestibule.was_stepped_up($1)", &[&key.bytes()])
            .await
    }

    /// Writes the activity, and claims the recheck of each session that has had none for `recheck`.
    pub async fn touch_sessions(
        &self,
        activity: &[(SessionKey, Option<SystemTime>)],
        recheck: Option<Duration>,
    ) -> Result<Touched> {
        let (keys, times): (Vec<&[u8]>, Vec<Option<SystemTime>>) =
            activity.iter().map(|(key, at)| (key.bytes(), *at)).unzip();
        let sql = "select * from vestibule.touch_sessions($1, $2, $3)";
        let recheck = recheck.map(|every| every.as_secs_f64());
        let row = self.row(sql, &[&keys, &times, &recheck]).await?;
        let keys_in = |column| -> Result<Vec<SessionKey>> {
            let keys: Vec<&[u8]> = row.try_get(column)?;
            let keys = keys.into_iter().map(SessionKey::from_bytes);
            keys.collect::<Option<_>>()
                .ok_or(super::DbError::UnexpectedAnswer)
        };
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
            gone: keys_in("gone")?,
            written: keys_in("free")?.into_iter().zip(written).collect(),
        })
    }

    pub async fn end_sessions(
        &self,
        keys: &[SessionKey],
        event: AuditEvent,
        detail: Option<&str>,
        actor: Option<&Actor>,
    ) -> Result<Vec<Ended>> {
        let (address, user_agent) = actor
            .map(|actor| (actor.address, actor.user_agent.as_str()))
            .unzip();
        let sql = "select * from vestibule.end_sessions($1, $2, $3, $4, $5)";
        let rows = self
            .rows(
                sql,
                &[
                    &key_array(keys),
                    &event.name(),
                    &detail,
                    &address,
                    &user_agent,
                ],
            )
            .await?;
        rows.iter()
            .map(|row| {
                Ok((
                    SessionKey::from_bytes(row.try_get("key")?)
                        .ok_or(super::DbError::UnexpectedAnswer)?,
                    row.try_get("sealed")?,
                ))
            })
            .collect()
    }
}
