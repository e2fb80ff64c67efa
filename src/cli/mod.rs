//! The command line.

mod migrate;
mod output;
mod purge;
mod serve;
mod token;

use std::{
    io::{self, Write},
    path::PathBuf,
    process::ExitCode,
};

use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};
use clap::{Parser, Subcommand};

use crate::{db, keyring};

/// A Supabase login in front of any app behind nginx.
#[derive(Parser)]
#[command(name = "vestibule", version)]
struct Arguments {
    /// Read settings from this file instead of ./.env; the environment still comes first
    #[arg(long, global = true, value_name = "FILE")]
    env_file: Option<PathBuf>,
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Run the service
    Serve,
    /// Create or update the database schema
    Migrate,
    /// Remove expired sessions and old audit rows; run it from cron
    Purge,
    /// Print a new value for VESTIBULE_SECRET
    Secret,
    /// Manage API tokens for scripts and other services
    #[command(subcommand)]
    Token(token::Command),
}

/// Runs the command named on the command line.
pub fn run() -> ExitCode {
    let Err(error) = actix_web::rt::System::new().block_on(dispatch(Arguments::parse())) else {
        return ExitCode::SUCCESS;
    };
    // A reader such as `head` has seen enough.
    if error
        .downcast_ref::<io::Error>()
        .is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe)
    {
        return ExitCode::SUCCESS;
    }
    eprintln!("vestibule: {error:#}");
    if let Some(hint) = error.downcast_ref().and_then(db::Error::hint) {
        eprintln!("  {hint}");
    }
    ExitCode::FAILURE
}

async fn dispatch(arguments: Arguments) -> anyhow::Result<()> {
    let env_file = arguments.env_file.as_deref();
    match arguments.command {
        Command::Serve => serve::run(env_file).await,
        Command::Migrate => migrate::run(env_file).await,
        Command::Purge => purge::run(env_file).await,
        Command::Secret => Ok(writeln!(
            io::stdout(),
            "{}",
            BASE64_URL_SAFE_NO_PAD.encode(keyring::random::<32>()?)
        )?),
        Command::Token(command) => token::run(command, env_file).await,
    }
}
