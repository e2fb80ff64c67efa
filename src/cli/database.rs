//! How a command reaches the database.

use std::path::Path;

use anyhow::{Context, ensure};

use crate::infra::{
    config::{DatabaseUrl, Source},
    db::Db,
};

/// For an operator's command that needs no other setting.
pub async fn as_admin(env_file: Option<&Path>) -> anyhow::Result<Db> {
    connect(&Source::load(env_file, DatabaseUrl::read_admin)?).await
}

pub async fn connect(url: &DatabaseUrl) -> anyhow::Result<Db> {
    let db = Db::for_command(url)?;
    require_schema(&db).await?;
    Ok(db)
}

pub async fn require_schema(db: &Db) -> anyhow::Result<()> {
    let missing = db
        .missing_migrations()
        .await
        .context("cannot use the database")?;
    let missing: Vec<_> = missing.iter().map(|migration| migration.name).collect();
    ensure!(
        missing.is_empty(),
        "the schema is outdated (it lacks {}): run `vestibule migrate`",
        missing.join(", ")
    );
    Ok(())
}
