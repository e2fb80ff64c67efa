//! The operator's member function.

use tokio_postgres::error::SqlState;
use uuid::Uuid;

use super::{Db, DbError, Params, Result, Statement};

impl Db {
    /// `function` is a quoted name from the settings.
    pub async fn role_on(
        &self,
        function: &str,
        user_id: Uuid,
        kind: &str,
        id: &str,
        statement: Statement,
    ) -> Result<Option<String>> {
        // As a subquery, a function that gives several rows is an error.
        let sql = format!("select nullif((select {function}($1, $2, $3))::text, '')");
        let params: Params = &[&user_id, &kind, &id];
        let rows = self.rows_as(statement, &sql, params).await?;
        Ok(rows.first().ok_or(DbError::UnexpectedAnswer)?.try_get(0)?)
    }
}

impl DbError {
    /// Whether a function could not read a value that it was given: a data exception, as from a cast
    /// to `uuid` or `bigint`, or the check of a domain. Reading a value divides nothing.
    pub fn is_unreadable_value(&self) -> bool {
        self.state().is_some_and(|state| match *state {
            SqlState::DIVISION_BY_ZERO => false,
            SqlState::CHECK_VIOLATION => true,
            _ => state.code().starts_with("22"),
        })
    }
}
