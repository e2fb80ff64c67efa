//! What `serve` shares with the other commands at start-up. It must not use the admin layer.

use anyhow::{Context, ensure};

use crate::infra::db::Db;

pub async fn require_schema(db: &Db) -> anyhow::Result<()> {
    let missing = db.missing_migrations().await;
    let missing = missing.context("cannot use the database")?;
    let missing: Vec<_> = missing.iter().map(|migration| migration.name).collect();
    ensure!(
        missing.is_empty(),
        "the schema is outdated (it lacks {}): run `vestibule migrate`",
        missing.join(", ")
    );
    Ok(())
}
