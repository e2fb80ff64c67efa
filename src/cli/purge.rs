//! `vestibule purge`

use std::path::Path;

use anyhow::Context;
use tokio::time::Instant;

use super::print::say;
use crate::{
    admin::db::{AdminDb, Purged},
    infra::config::{DatabaseUrl, Source, audit_retention},
};

const BATCH: i32 = 1000;

pub async fn run(env_file: Option<&Path>) -> anyhow::Result<()> {
    let (url, retention) = Source::load(env_file, |source| {
        let retention = audit_retention(source);
        Some((DatabaseUrl::read_purge(source)?, retention))
    })?;
    let db = AdminDb::for_command(&url)?;
    let mut total = Purged::default();
    loop {
        let started = Instant::now();
        let batch = db
            .purge_batch(BATCH, retention)
            .await
            .context("cannot purge")?;
        total.sessions += batch.sessions;
        total.audit_rows += batch.audit_rows;
        if batch.sessions.max(batch.audit_rows).max(batch.other_rows) < BATCH.into() {
            break;
        }
        // Leaves Postgres at least half of its time for requests.
        tokio::time::sleep(started.elapsed()).await;
    }
    let (sessions, rows) = (total.sessions, total.audit_rows);
    say(&format!(
        "Purged {sessions} sessions and {rows} audit rows."
    ))
}
