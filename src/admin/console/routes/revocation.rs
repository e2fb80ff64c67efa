//! What revoking a session and revoking a token share.

use uuid::Uuid;

use crate::{
    admin::{
        actions,
        console::{
            page::{ConsolePage, ConsoleReply},
            problem::ConsoleProblem,
        },
        db::{Holders, Paginated, SessionCursor, Who},
    },
    infra::db,
};

pub const GONE: &str = "It has ended already.";

/// Nearly every user's fit into one query.
const BATCH: u32 = 500;

/// The session or personal token that a query names, with its holder.
pub struct Held {
    holder: Holders,
    id: Uuid,
}

impl Held {
    /// Refuses before the confirmation what would be refused after it.
    pub async fn named_by(page: &ConsolePage) -> Result<Self, ConsoleProblem> {
        let (user, id) = (Who::Id(page.id("user")?), page.id("id")?);
        page.actions().check(&user).await?;
        Ok(Self {
            holder: Holders::User(user),
            id,
        })
    }

    pub async fn find<T>(
        &self,
        list: impl AsyncFn(
            &Holders,
            Option<&SessionCursor>,
            u32,
        ) -> db::Result<Paginated<T, SessionCursor>>,
        id_of: impl Fn(&T) -> Uuid,
    ) -> db::Result<Option<T>> {
        let mut after = None;
        loop {
            let listed = list(&self.holder, after.as_ref(), BATCH).await?;
            let found = listed.rows.into_iter().find(|row| id_of(row) == self.id);
            if found.is_some() || listed.next.is_none() {
                return Ok(found);
            }
            after = listed.next;
        }
    }
}

/// The second of a double click finds nothing, which is no error.
pub fn done(page: &ConsolePage, outcome: actions::Result<()>, notice: &str) -> ConsoleReply {
    match outcome {
        Ok(()) => page.done(notice),
        Err(actions::ActionError::NotFound(_)) => page.done(GONE),
        Err(error) => Err(error.into()),
    }
}
