//! The operator's own functions, which give a user's role, groups and roles on resources. Each
//! `function` is a quoted name from the settings.

use serde_json::Value;
use tokio_postgres::error::SqlState;
use uuid::Uuid;

use super::{Db, DbError, Params, Result, Statement};
use crate::domain::identity::groups;

impl Db {
    pub async fn role_of(&self, function: &str, user_id: Uuid) -> Result<Option<String>> {
        // As a subquery, a function that gives several rows is an error.
        let sql = format!("select (select {function}($1))::text");
        self.value(&sql, &[&user_id]).await
    }

    pub async fn groups_of(&self, function: &str, user_id: Uuid) -> Result<Vec<String>> {
        // As JSON, one statement serves sets and arrays of any type.
        let sql = format!("select to_jsonb({function}($1))::text");
        let mut names = Vec::new();
        for row in self.rows(&sql, &[&user_id]).await? {
            let json = row.try_get::<_, Option<&str>>(0)?.unwrap_or("null");
            match json.parse().map_err(|_| DbError::UnexpectedAnswer)? {
                Value::Array(items) => names.extend(items),
                item => names.push(item),
            }
        }
        // The function may have returned whole rows. Treating that as no groups would hide the mistake.
        let is_misshapen = |name: &Value| name.is_object() || name.is_array() || name.is_boolean();
        if names.iter().any(is_misshapen) {
            return Err(DbError::NotGroups);
        }
        Ok(groups::named_in(&names.into()))
    }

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
