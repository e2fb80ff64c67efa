//! The operator's own functions, which say who a user is. Each `function` is a quoted name from the
//! settings.

use serde_json::Value;
use uuid::Uuid;

use super::{Db, DbError, Result};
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
}
