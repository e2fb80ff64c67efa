//! What revoking a session and revoking a token share.

use uuid::Uuid;

use crate::{
    admin::{
        actions,
        console::{
            page::{ConsolePage, ConsoleReply},
            problem::ConsoleProblem,
        },
        db::{OwnerFilter, Paginated, SessionCursor, UserRef},
    },
    infra::db,
};

pub const GONE: &str = "It has ended already.";

/// Nearly every user's sessions or tokens fit into one query of this size.
const BATCH: u32 = 500;

/// The session or personal token that a query names, with its holder.
pub struct RevocationTarget {
    owner: OwnerFilter,
    id: Uuid,
}

impl RevocationTarget {
    /// Refuses before the confirmation what would be refused after it.
    pub async fn named_by(page: &ConsolePage) -> Result<Self, ConsoleProblem> {
        let (user, id) = (UserRef::Id(page.id("user")?), page.id("id")?);
        page.actions().check(&user).await?;
        Ok(Self {
            owner: OwnerFilter::User(user),
            id,
        })
    }

    pub async fn find<T>(
        &self,
        list: impl AsyncFn(
            &OwnerFilter,
            Option<&SessionCursor>,
            u32,
        ) -> db::Result<Paginated<T, SessionCursor>>,
        id_of: impl Fn(&T) -> Uuid,
    ) -> db::Result<Option<T>> {
        let mut after = None;
        loop {
            let listed = list(&self.owner, after.as_ref(), BATCH).await?;
            let found = listed.rows.into_iter().find(|row| id_of(row) == self.id);
            if found.is_some() || listed.next.is_none() {
                return Ok(found);
            }
            after = listed.next;
        }
    }
}

/// The second request of a double click finds nothing to revoke, which is no error.
pub fn done(page: &ConsolePage, outcome: actions::Result<()>, notice: &str) -> ConsoleReply {
    match outcome {
        Ok(()) => page.done(notice),
        Err(actions::ActionError::NotFound(_)) => page.done(GONE),
        Err(error) => Err(error.into()),
    }
}
