//! How a command reaches the database.

use std::path::Path;

use super::startup::require_schema;
use crate::{
    admin::db::AdminDb,
    infra::config::{DatabaseUrl, Source},
};

/// Connects as the admin, for a command that needs no other setting.
pub async fn as_admin(env_file: Option<&Path>) -> anyhow::Result<AdminDb> {
    connect(&Source::load(env_file, DatabaseUrl::read_admin)?).await
}

pub async fn connect(url: &DatabaseUrl) -> anyhow::Result<AdminDb> {
    let db = AdminDb::for_command(url)?;
    require_schema(&db).await?;
    Ok(db)
}
