//! What revoking a session and revoking a token share.

use crate::admin::{
    actions,
    actions::ActionError,
    console::{
        page::{ConsolePage, ConsoleReply},
        problem::ConsoleProblem,
    },
    db::{Order, OwnerFilter, SessionOrToken, UserRef},
};

pub const GONE: &str = "It has ended already.";

/// Nearly every user's sessions or tokens fit into one query of this size.
const BATCH: u32 = 500;

/// The session or personal token that the query names, if it is still live. What would be refused
/// after the confirmation is refused here.
pub async fn target<T: SessionOrToken>(page: &ConsolePage) -> Result<Option<T>, ConsoleProblem> {
    let (user, id) = (UserRef::Id(page.id("user")?), page.id("id")?);
    page.actions().check(&user).await?;
    let (db, owner, mut after) = (&page.console.db, OwnerFilter::User(user), None);
    loop {
        let listed = db.page::<T>(&owner, Order::NewestFirst, after.as_ref(), BATCH);
        let listed = listed.await?;
        let found = listed.rows.into_iter().find(|row| row.id() == id);
        if found.is_some() || listed.next.is_none() {
            return Ok(found);
        }
        after = listed.next;
    }
}

/// The second request of a double click finds nothing to revoke, which is no error.
pub fn done(page: &ConsolePage, outcome: actions::Result<()>, notice: &str) -> ConsoleReply {
    match outcome {
        Ok(()) => page.done(notice),
        Err(ActionError::NotFound(_)) => page.done(GONE),
        Err(error) => Err(error.into()),
    }
}
