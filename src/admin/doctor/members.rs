//! The member function, called as the service will call it.

use tokio_postgres::error::SqlState;
use uuid::Uuid;

use super::Topic;
use crate::infra::{
    db,
    db::{Db, Statement},
};

pub async fn check(db: &Db, function: &str, topic: Topic<'_>) {
    let nobody = Uuid::nil();
    let id = nobody.to_string();
    // A function may well object to a kind, an id or a user that does not exist.
    let objects = |error: &db::DbError| {
        error.is_unreadable_value()
            || matches!(
                error.state(),
                Some(&SqlState::RAISE_EXCEPTION | &SqlState::CASE_NOT_FOUND)
            )
    };
    match db.role_on(function, nobody, "doctor", &id, Statement::Unnamed).await {
        Ok(Some(_)) => topic.warn(
            "it gives a role to a user who does not exist, on a resource that does not exist",
            "have it return the role's name for a member, and null for anyone else",
        ),
        Err(error) if error.state() == Some(&SqlState::NO_DATA_FOUND) => topic.warn(
            "it fails when it finds no row, so someone who is no member gets 503",
            "have it return null then: leave out `strict`",
        ),
        Err(error) if !objects(&error) => topic.fail(
            error,
            format!("create {function}(uuid, text, text) as security definer, and grant vestibule_service usage on its schema and execute on it"),
        ),
        _ => topic.pass("it can be called"),
    }
}
