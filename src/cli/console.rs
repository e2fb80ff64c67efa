//! `vestibule console`

use std::path::Path;

use actix_web::web::Data;
use anyhow::Context;

use super::startup::require_schema;
use crate::{
    admin::{
        console,
        console::{Console, ConsoleProcessSettings},
        db::AdminDb,
    },
    infra::{config::Source, log},
};

pub async fn run(env_file: Option<&Path>) -> anyhow::Result<()> {
    let settings = Source::load(env_file, ConsoleProcessSettings::read)?;
    log::start(&settings.log);
    let db = AdminDb::for_console(&settings.database)?;
    require_schema(&db).await?;
    // Only the role vestibule_admin may list tokens, so a wrong role fails here with a hint.
    db.list_tokens().await.context("cannot use the database")?;
    if !settings.admin.identity.signed {
        tracing::warn!("nobody gets in unless `serve` has VESTIBULE_SIGNED_IDENTITY=true");
    }
    let console = Data::new(Console::new(settings, db)?);
    console::serve(console.clone())
        .await
        .with_context(|| format!("cannot listen on {}", console.settings.listen))?;
    tracing::info!("stopped");
    Ok(())
}
