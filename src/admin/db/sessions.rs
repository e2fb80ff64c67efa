//! Sessions and personal tokens, as the operator lists and revokes them.

use std::{net::IpAddr, time::SystemTime};

use tokio_postgres::Row;
use uuid::Uuid;

use super::{AdminDb, Paginated, SessionCursor, UserRef, users::user_filter};
use crate::infra::db::{FromRow, ListedToken, Result, storable};

/// Whose sessions or tokens a list has.
#[derive(Clone)]
pub enum OwnerFilter {
    All,
    User(UserRef),
    /// The users whose email address begins with this text, in any case. The list is sorted by address.
    Search(String),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Order {
    NewestFirst,
    OldestFirst,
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

fn listed(row: &Row) -> Result<ListedSession> {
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
}

pub enum SessionSelection {
    Session(Uuid),
    User(UserRef),
    All,
}

#[derive(PartialEq)]
enum ListKind {
    Sessions,
    PersonalTokens,
}

impl AdminDb {
    /// Up to `size` live sessions.
    pub async fn session_page(
        &self,
        owners: &OwnerFilter,
        order: Order,
        after: Option<&SessionCursor>,
        size: u32,
    ) -> Result<Paginated<ListedSession, SessionCursor>> {
        self.page_of(ListKind::Sessions, listed, owners, order, after, size)
            .await
    }

    /// Up to `size` live personal tokens.
    pub async fn token_page(
        &self,
        owners: &OwnerFilter,
        order: Order,
        after: Option<&SessionCursor>,
        size: u32,
    ) -> Result<Paginated<ListedToken, SessionCursor>> {
        let listed = ListedToken::from_row;
        self.page_of(ListKind::PersonalTokens, listed, owners, order, after, size)
            .await
    }

    async fn page_of<T>(
        &self,
        kind: ListKind,
        item: fn(&Row) -> Result<T>,
        owners: &OwnerFilter,
        order: Order,
        after: Option<&SessionCursor>,
        size: u32,
    ) -> Result<Paginated<T, SessionCursor>> {
        let ((user_id, email), search) = match owners {
            OwnerFilter::All => (user_filter(None), None),
            OwnerFilter::User(user) => (user_filter(Some(user)), None),
            OwnerFilter::Search(start) => (user_filter(None), Some(storable(start))),
        };
        let rows = self
            .rows(
                "select * from vestibule.session_page($1, $2, $3, $4, $5, $6, $7, $8, $9)",
                &[
                    &(kind == ListKind::PersonalTokens),
                    &user_id,
                    &email,
                    &search.as_deref(),
                    &(order == Order::NewestFirst),
                    &after.map(|after| after.email.as_str()),
                    &after.map(|after| after.created_at),
                    &after.map(|after| after.id),
                    &(i64::from(size) + 1),
                ],
            )
            .await?;
        Paginated::read(&rows, size, item, |row| {
            Ok(SessionCursor {
                created_at: row.try_get("created_at")?,
                id: row.try_get("id")?,
                email: match search {
                    Some(_) => row.try_get("email")?,
                    None => String::new(),
                },
            })
        })
    }

    /// Whose session or personal token has this id in lists.
    pub async fn owner_of_session(&self, id: Uuid) -> Result<Option<Uuid>> {
        self.value("select vestibule.owner_of_session($1)", &[&id])
            .await
    }

    /// Gives the number of sessions that ended.
    pub async fn revoke_sessions(&self, selection: &SessionSelection) -> Result<i64> {
        match selection {
            SessionSelection::Session(id) => {
                self.value("select vestibule.revoke_session($1)", &[id])
                    .await
            }
            SessionSelection::User(user) => {
                let (id, email) = user_filter(Some(user));
                self.value("select vestibule.revoke_user($1, $2)", &[&id, &email])
                    .await
            }
            SessionSelection::All => {
                self.value("select vestibule.revoke_all_sessions()", &[])
                    .await
            }
        }
    }
}
