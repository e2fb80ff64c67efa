//! What `serve` shares with the other commands at start-up. It must not use the admin layer.

use anyhow::{Context, ensure};
use tracing::level_filters::LevelFilter;
use tracing_subscriber::{
    Layer, filter::Targets, fmt, layer::SubscriberExt, util::SubscriberInitExt,
};

use crate::infra::{config::LogSettings, db::Db};

pub fn start_logging(settings: &LogSettings) {
    // At their lower levels the libraries log queries and headers.
    let filter = Targets::new()
        .with_default(settings.level.min(LevelFilter::WARN))
        .with_target("vestibule", settings.level);
    let lines = fmt::layer().with_writer(std::io::stderr).with_target(false);
    let lines = match settings.json {
        true => Layer::boxed(lines.json().flatten_event(true).with_span_list(false)),
        false => lines.boxed(),
    };
    tracing_subscriber::registry()
        .with(filter)
        .with(lines)
        .init();
}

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
