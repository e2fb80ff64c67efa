//! The rows of personal tokens.

use std::time::SystemTime;

use tokio_postgres::Row;
use uuid::Uuid;

use super::{Actor, Db, DbError, NewSessionRow, Result, SessionInsert, SessionKey, seconds};

/// What makes a new session a personal token.
pub struct TokenColumns<'a> {
    pub name: &'a str,
    pub read_only: bool,
    /// How many personal tokens the user may have.
    pub most: u16,
}

pub struct ListedToken {
    pub id: Uuid,
    pub user_id: Uuid,
    pub email: String,
    pub name: String,
    pub read_only: bool,
    pub created_at: SystemTime,
    pub last_used_at: Option<SystemTime>,
    pub expires_at: SystemTime,
}

impl ListedToken {
    pub fn from_row(row: &Row) -> Result<Self> {
        Ok(Self {
            id: row.try_get("id")?,
            user_id: row.try_get("user_id")?,
            email: row.try_get("email")?,
            name: row.try_get("name")?,
            read_only: row.try_get("read_only")?,
            created_at: row.try_get("created_at")?,
            last_used_at: row.try_get("last_used_at")?,
            expires_at: row.try_get("expires_at")?,
        })
    }
}

impl Db {
    /// A personal token replaces no session, so `new.replaces` is ignored.
    pub async fn open_personal_token(
        &self,
        new: NewSessionRow<'_>,
        token: TokenColumns<'_>,
        actor: &Actor,
    ) -> Result<SessionInsert> {
        let sql = "select * from vestibule.open_personal_token(
                       $1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14, $15)";
        let row = self
            .row(
                sql,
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
                    &new.limit.count.cast_signed(),
                    &new.limit.period.as_secs_f64(),
                    &token.name,
                    &token.read_only,
                    &i32::from(token.most),
                ],
            )
            .await?;
        Ok(
            match (row.try_get("refusal")?, row.try_get("retry_after")?) {
                (None, None) => SessionInsert::Stored { replaced: vec![] },
                (None, Some(wait)) => SessionInsert::OverLimit {
                    retry_after: seconds(wait),
                },
                (Some("name taken"), _) => SessionInsert::TokenNameTaken,
                (Some("too many"), _) => SessionInsert::TooManyTokens,
                (Some(_), _) => return Err(DbError::UnexpectedAnswer),
            },
        )
    }

    pub async fn list_own_tokens(&self, user_id: Uuid) -> Result<Vec<ListedToken>> {
        let sql = "select * from vestibule.list_own_tokens($1)";
        let rows = self.rows(sql, &[&user_id]).await?;
        rows.iter().map(ListedToken::from_row).collect()
    }

    pub async fn end_tokens_of_keys(
        &self,
        user_id: Uuid,
        actor: &Actor,
    ) -> Result<Vec<SessionKey>> {
        let sql = "select vestibule.end_own_tokens($1, null, 'security key removed', $2, $3)";
        let user_agent = actor.user_agent.as_str();
        self.keys(sql, &[&user_id, &actor.address, &user_agent])
            .await
    }

    pub async fn end_own_token(
        &self,
        user_id: Uuid,
        id: Uuid,
        actor: &Actor,
    ) -> Result<Vec<SessionKey>> {
        let sql = "select vestibule.end_own_tokens($1, $2, 'by the user', $3, $4)";
        let user_agent = actor.user_agent.as_str();
        self.keys(sql, &[&user_id, &id, &actor.address, &user_agent])
            .await
    }
}
