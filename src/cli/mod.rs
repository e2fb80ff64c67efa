//! The command line: one module for each command, which parses its options, starts the work and
//! prints the result.
//!
//! This layer may use every other, but `serve` and the modules that it imports must not use `admin`.

mod audit;
mod console;
mod database;
mod doctor;
mod files;
mod groups;
mod mail;
mod migrate;
mod nginx;
mod password;
mod people;
mod print;
mod purge;
mod serve;
mod sessions;
mod startup;
#[cfg(test)]
mod stored_formats;
mod token;
mod user;

use std::{io, io::Write, path::PathBuf, process::ExitCode};

use clap::{CommandFactory, Parser, Subcommand};
use clap_complete::Shell;
use secrecy::ExposeSecret;

use crate::infra::{db, language, log, log::LogQueue};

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
    Serve(serve::ServeOptions),
    /// Run the console, the pages for admins
    Console,
    /// Create or update the database schema
    Migrate(migrate::MigrateOptions),
    /// Remove expired sessions and old audit rows; run it from cron
    Purge,
    /// Print a new value for VESTIBULE_SECRET
    Secret,
    /// Write the nginx includes, and a site that matches the settings
    Nginx(nginx::NginxOptions),
    /// Write the mail templates for Supabase, with links that match the settings
    Mail(files::Destination),
    /// Write the texts of the pages, to start a translation or a rewording from
    Locales(files::Destination),
    /// Write the systemd units, the crontab line and the pg_cron statement
    Deploy(files::Destination),
    /// Check the set-up, and say how to fix what is wrong
    Doctor(doctor::DoctorOptions),
    /// List and revoke sessions and personal tokens
    #[command(subcommand)]
    Sessions(sessions::SessionsCommand),
    /// Show the audit trail
    Audit(audit::AuditOptions),
    /// Manage API tokens for scripts and other services
    #[command(subcommand)]
    Token(token::TokenCommand),
    /// Manage local accounts, which need no Supabase
    #[command(subcommand)]
    User(user::UserCommand),
    /// Look after users: invitations, roles, groups, bans, second factors and lock-outs
    #[command(subcommand)]
    People(people::PeopleCommand),
    /// Print the completions for a shell
    Completions { shell: Shell },
}

impl Command {
    /// A server must not wait for the reader of its log. Any other command does, and loses no line.
    fn is_server(&self) -> bool {
        match self {
            Self::Serve(options) => !options.check,
            command => matches!(command, Self::Console),
        }
    }
}

/// Runs the command named on the command line.
pub fn run() -> ExitCode {
    let arguments = Arguments::parse();
    let _queue = arguments.command.is_server().then(LogQueue::open);
    let Err(error) = actix_web::rt::System::new().block_on(dispatch(arguments)) else {
        return ExitCode::SUCCESS;
    };
    // A reader such as `head` has seen enough.
    if error.downcast_ref().map(io::Error::kind) == Some(io::ErrorKind::BrokenPipe) {
        return ExitCode::SUCCESS;
    }
    let mut report = format!("vestibule: {error:#}\n");
    if let Some(hint) = error.downcast_ref().and_then(db::DbError::hint) {
        report += &format!("  {hint}\n");
    }
    let _ = log::standard_error().write_all(report.as_bytes());
    ExitCode::FAILURE
}

async fn dispatch(arguments: Arguments) -> anyhow::Result<()> {
    let env_file = arguments.env_file.as_deref();
    match arguments.command {
        Command::Serve(options) => serve::run(&options, env_file).await,
        Command::Console => console::run(env_file).await,
        Command::Migrate(options) => migrate::run(options, env_file).await,
        Command::Purge => purge::run(env_file).await,
        Command::Secret => print::say(password::random()?.expose_secret()),
        Command::Nginx(options) => nginx::run(&options, env_file),
        Command::Mail(destination) => mail::run(&destination, env_file),
        Command::Locales(destination) => destination.write(language::FILES),
        Command::Deploy(destination) => destination.write(files::DEPLOY),
        Command::Doctor(options) => doctor::run(options, env_file).await,
        Command::Sessions(command) => sessions::run(command, env_file).await,
        Command::Audit(options) => audit::run(options, env_file).await,
        Command::Token(command) => token::run(command, env_file).await,
        Command::User(command) => user::run(command, env_file).await,
        Command::People(command) => people::run(command, env_file).await,
        Command::Completions { shell } => Ok(io::stdout().write_all(&completions(shell))?),
    }
}

fn completions(shell: Shell) -> Vec<u8> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "vestibule", &mut script);
    script
}
