//! The rows of personal tokens.

use std::time::SystemTime;

use tokio_postgres::Row;
use uuid::Uuid;

use super::{
    Actor, Db, DbError, NewSessionRow, Params, Result, SessionInsert, SessionKey, row_struct,
    seconds,
};
use crate::domain::factor_kind::FactorKind;

/// What makes a new session a personal token.
pub struct TokenColumns<'a> {
    pub name: &'a str,
    pub read_only: bool,
    /// How many personal tokens the user may have.
    pub most: u16,
}

row_struct! {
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
}

impl Db {
    /// A personal token replaces no session, so `new.replaces` is ignored.
    pub async fn open_personal_token(
        &self,
        new: NewSessionRow<'_>,
        token: TokenColumns<'_>,
        actor: &Actor,
    ) -> Result<SessionInsert> {
        let (name, read_only, most) = (token.name, token.read_only, i32::from(token.most));
        let params: Params = &[&new, actor, &new.limit, &name, &read_only, &most];
        let row: Row = self.call("open_personal_token", params).await?;
        let retry_after = row.try_get::<_, Option<_>>("retry_after")?.map(seconds);
        Ok(match (row.try_get("refusal")?, retry_after) {
            (None, None) => SessionInsert::Stored { replaced: vec![] },
            (None, Some(retry_after)) => SessionInsert::OverLimit { retry_after },
            (Some("name taken"), _) => SessionInsert::TokenNameTaken,
            (Some("too many"), _) => SessionInsert::TooManyTokens,
            (Some(_), _) => return Err(DbError::UnexpectedAnswer),
        })
    }

    pub async fn list_own_tokens(&self, user_id: Uuid) -> Result<Vec<ListedToken>> {
        self.list("list_own_tokens", &[&user_id]).await
    }

    pub async fn end_tokens_of_factor(
        &self,
        user_id: Uuid,
        kind: FactorKind,
        actor: &Actor,
    ) -> Result<Vec<SessionKey>> {
        let params: Params = &[&user_id, &kind.name(), actor];
        self.call("end_tokens_of_factor", params).await
    }

    pub async fn end_own_token(
        &self,
        user_id: Uuid,
        id: Uuid,
        actor: &Actor,
    ) -> Result<Vec<SessionKey>> {
        let params: Params = &[&user_id, &id, &"by the user", actor];
        self.call("end_own_tokens", params).await
    }
}
