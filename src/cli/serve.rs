//! `vestibule serve`

use std::{io, path::Path};

use anyhow::{Context, ensure};

use super::startup::require_schema;
use crate::{
    infra::{
        config::{ADMIN_KEY, Settings, Source},
        db::Db,
        log,
        output::progress,
        upgrade,
    },
    web,
};

#[derive(clap::Args)]
pub struct ServeOptions {
    /// Only check the settings and the database's schema, and list the steps of an upgrade
    #[arg(long)]
    pub check: bool,
}

pub async fn run(options: &ServeOptions, env_file: Option<&Path>) -> anyhow::Result<()> {
    let (settings, has_admin_key, choices) = Source::load(env_file, |source| {
        let choices = upgrade::ExplicitSettings::read(source);
        Some((Settings::read(source)?, source.is_set(ADMIN_KEY), choices))
    })?;
    log::start(&settings.log);
    if has_admin_key {
        tracing::warn!(
            "serving never uses {ADMIN_KEY}; give it only to the console and the commands"
        );
    }
    for warning in &settings.locales.warnings {
        tracing::warn!("{warning}");
    }
    if options.check {
        for upgrade::UpgradeStep { change, action } in upgrade::steps(&settings, &choices).await? {
            progress(io::stdout(), &format!("upgrade: {change}"));
            progress(io::stdout(), &format!("  fix: {action}"));
        }
    }
    check_database(&Db::for_command(&settings.database.url)?).await?;
    if options.check {
        return Ok(());
    }
    if settings.supabase.is_none() {
        tracing::warn!("SUPABASE_URL is not set, so only local accounts can log in");
    }
    let db = Db::for_service(&settings.database)?;
    web::serve(settings, db).await?;
    tracing::info!("stopped");
    Ok(())
}

async fn check_database(db: &Db) -> anyhow::Result<()> {
    require_schema(db).await?;
    let privileges = db.privileges().await.context("cannot use the database")?;
    ensure!(
        privileges.can_serve,
        "the database role lacks vestibule_service: grant it that role"
    );
    if privileges.beyond_serving {
        tracing::warn!(
            "the database role can do more than serving needs; use one that has only vestibule_service"
        );
    }
    Ok(())
}
