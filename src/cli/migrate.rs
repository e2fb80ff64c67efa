//! `vestibule migrate`

use std::{
    io::{self, Write},
    path::Path,
};

use anyhow::Context;

use crate::{
    config::{DatabaseUrl, Source},
    db::Db,
};

pub async fn run(env_file: Option<&Path>) -> anyhow::Result<()> {
    let db = Db::for_command(&Source::load(env_file, DatabaseUrl::read_admin)?)?;
    for migration in db.migrate().await.context("cannot migrate")? {
        writeln!(io::stdout(), "Applied {}", migration.name)?;
    }
    Ok(writeln!(io::stdout(), "The schema is up to date.")?)
}
