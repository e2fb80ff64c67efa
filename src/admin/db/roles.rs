//! Database roles: who has access to the schema, and making the roles that log in.

use postgres_protocol::{
    escape::{escape_identifier, escape_literal},
    password::scram_sha_256,
};
use secrecy::{ExposeSecret, SecretString};

use super::AdminDb;
use crate::infra::db::Result;

impl AdminDb {
    /// Lists which of PUBLIC and Supabase's API roles have access to the schema.
    pub async fn outsiders_with_access(&self) -> Result<Vec<String>> {
        let sql = "select array(
                       select name from (
                           select 'public' union all
                           select rolname::text from pg_roles where rolname in ('anon', 'authenticated')
                       ) outsiders (name)
                       where has_schema_privilege(name, 'vestibule', 'usage')
                   )";
        self.value(sql, &[]).await
    }

    /// The role that logged in. A pooler may have been given a longer name.
    pub async fn login_role(&self) -> Result<String> {
        self.value("select session_user::text", &[]).await
    }

    pub async fn has_role(&self, name: &str) -> Result<bool> {
        let sql = "select exists (select from pg_roles where rolname = $1)";
        self.value(sql, &[&name]).await
    }

    /// Makes `name` a member of `group` that logs in with `password`. Postgres, which may log the
    /// statement, gets only the password's verifier.
    pub async fn set_login_role(
        &self,
        name: &str,
        group: &str,
        password: &SecretString,
    ) -> Result<()> {
        let exists = self.has_role(name).await?;
        let verb = if exists { "alter" } else { "create" };
        let verifier = escape_literal(&scram_sha_256(password.expose_secret().as_bytes()));
        let (name, group) = (escape_identifier(name), escape_identifier(group));
        let sql = format!("{verb} role {name} login password {verifier}; grant {group} to {name}");
        Ok(self.client().await?.batch_execute(&sql).await?)
    }
}
