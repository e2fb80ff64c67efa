//! How a command reaches the database.

use std::path::Path;

use super::startup::require_schema;
use crate::{
    admin::db::AdminDb,
    domain::keyring::Keyring,
    infra::config::{DatabaseUrl, Source, keyring},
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

/// The admin's URL and the keys, for a command that encrypts records.
pub fn url_and_keyring(env_file: Option<&Path>) -> anyhow::Result<(DatabaseUrl, Keyring)> {
    let read = |source: &Source| DatabaseUrl::read_admin(source).zip(keyring(source));
    Ok(Source::load(env_file, read)?)
}
