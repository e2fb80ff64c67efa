//! `vestibule people`

use std::{
    io::{self, Write},
    path::Path,
    time::SystemTime,
};

use super::{
    database,
    output::{Format, time},
    sessions::who,
};
use crate::{
    admin::{Administration, Agent},
    config::{AdminSettings, DatabaseUrl, Source},
    db::Who,
};

#[derive(clap::Subcommand)]
pub enum Command {
    /// List what a user is locked out for, and until when
    Lockouts {
        #[command(flatten)]
        target: Target,
        #[command(flatten)]
        format: Format,
    },
    /// Forget a user's wrong passwords and codes, so that they can try again at once
    Unlock(Target),
}

#[derive(clap::Args)]
pub struct Target {
    #[arg(value_name = "EMAIL_OR_ID", value_parser = who)]
    user: Who,
}

pub async fn run(command: Command, env_file: Option<&Path>) -> anyhow::Result<()> {
    let (url, settings) = Source::load(env_file, |source| {
        DatabaseUrl::read_admin(source).zip(AdminSettings::read(source))
    })?;
    let db = database::connect(&url).await?;
    let actions = Administration::new(db, settings)?.by(Agent::Operator);
    match command {
        Command::Lockouts { target, format } => {
            let lockouts = actions.lockouts(&target.user).await?.into_iter();
            let now = SystemTime::now();
            let rows = lockouts.map(|it| [it.cause.into(), time(now + it.remaining)]);
            Ok(format.print(["too_many", "until"], rows)?)
        }
        Command::Unlock(target) => {
            let said = match actions.lift_lockouts(&target.user).await?.len() {
                0 => "They were not locked out. Their wrong guesses are forgotten.",
                _ => "Lifted the lock-out.",
            };
            Ok(writeln!(io::stdout(), "{said}")?)
        }
    }
}
