//! Sessions and personal tokens, as the operator lists and revokes them.

use std::{net::IpAddr, time::SystemTime};

use uuid::Uuid;

use super::{
    AdminDb, UserRef,
    page::{Paginated, SessionCursor},
    users::user_filter,
};
use crate::infra::db::{FromRow, ListedToken, Params, Result, row_struct, storable};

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

row_struct! {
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
}

/// A session or a personal token. One table holds both, and one query lists either.
pub trait SessionOrToken: FromRow {
    const IS_TOKEN: bool;

    fn id(&self) -> Uuid;
}

impl SessionOrToken for ListedSession {
    const IS_TOKEN: bool = false;

    fn id(&self) -> Uuid {
        self.id
    }
}

impl SessionOrToken for ListedToken {
    const IS_TOKEN: bool = true;

    fn id(&self) -> Uuid {
        self.id
    }
}

impl AdminDb {
    /// Up to `size` live sessions, or personal tokens.
    pub async fn page<T: SessionOrToken>(
        &self,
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
        let params: Params = &[
            &T::IS_TOKEN,
            &user_id,
            &email,
            &search,
            &(order == Order::NewestFirst),
            &after.map(|after| after.email.as_str()),
            &after.map(|after| after.created_at),
            &after.map(|after| after.id),
            &(i64::from(size) + 1),
        ];
        let mut page =
            Paginated::<T, SessionCursor>::read(&self.list("session_page", params).await?, size)?;
        if let (Some(next), None) = (&mut page.next, &search) {
            next.email.clear();
        }
        Ok(page)
    }

    /// Whose session or personal token has this id in lists.
    pub async fn owner_of_session(&self, id: Uuid) -> Result<Option<Uuid>> {
        self.call("owner_of_session", &[&id]).await
    }

    /// Each of the `revoke_` queries returns the number of sessions that ended.
    pub async fn revoke_session(&self, id: Uuid) -> Result<i64> {
        self.call("revoke_session", &[&id]).await
    }

    pub async fn revoke_user(&self, user: &UserRef) -> Result<i64> {
        let (id, email) = user_filter(Some(user));
        self.call("revoke_user", &[&id, &email]).await
    }

    pub async fn revoke_all_sessions(&self) -> Result<i64> {
        self.call("revoke_all_sessions", &[]).await
    }
}
