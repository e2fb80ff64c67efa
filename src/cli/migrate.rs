//! `vestibule migrate`

use std::{io, io::Write, mem, path::Path};

use anyhow::{Context, anyhow};
use secrecy::ExposeSecret;

use super::{password, print::note};
use crate::{
    admin::db::{AdminDb, migrate, migrate::MigrationProgress},
    infra::{
        config::{DatabaseUrl, Source},
        output::progress,
    },
};

/// What each login role is for, and the setting that takes its URL.
const LOGINS: [(&str, &str); 3] = [
    ("service", "VESTIBULE_DATABASE_URL"),
    ("purge", "VESTIBULE_PURGE_DATABASE_URL"),
    ("admin", "VESTIBULE_ADMIN_DATABASE_URL"),
];

#[derive(clap::Args)]
pub struct MigrateOptions {
    /// Also create the login roles that are missing, and print their URLs as lines for .env
    #[arg(long)]
    login_roles: bool,
    /// Name the login roles PREFIX_service, PREFIX_purge and PREFIX_admin
    #[arg(long, requires = "login_roles", value_name = "PREFIX", default_value = "vestibule_login", value_parser = prefix)]
    role_prefix: String,
    /// Give login roles that exist new passwords; whatever uses the old ones can no longer connect
    #[arg(long, requires = "login_roles")]
    new_passwords: bool,
    /// Print SQL for Supabase's editor or psql, and connect to nothing
    #[arg(long, value_name = "WHICH", num_args = 0..=1, default_missing_value = "schema", conflicts_with = "login_roles")]
    print_sql: Option<SqlScript>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum SqlScript {
    /// The migrations that the database lacks
    Schema,
    /// Optional triggers that end sessions as soon as Supabase bans, deletes or signs out a user
    SupabaseAuth,
}

fn prefix(value: &str) -> Result<String, &'static str> {
    let is_plain = |byte: u8| byte.is_ascii_lowercase() || byte.is_ascii_digit() || byte == b'_';
    match value {
        "vestibule" => Err("those are the names of the roles that the login roles hold"),
        _ if (1..=50).contains(&value.len()) && value.bytes().all(is_plain) => Ok(value.to_owned()),
        _ => Err("a prefix is up to 50 small letters, digits and '_'"),
    }
}

pub async fn run(options: MigrateOptions, env_file: Option<&Path>) -> anyhow::Result<()> {
    if let Some(script) = options.print_sql {
        let sql = match script {
            SqlScript::Schema => migrate::script(),
            SqlScript::SupabaseAuth => include_str!("../../sql/optional/supabase_auth.sql").into(),
        };
        return Ok(io::stdout().write_all(sql.as_bytes())?);
    }
    let url = Source::load(env_file, DatabaseUrl::read_admin)?;
    let db = AdminDb::for_command(&url)?;
    if !options.login_roles {
        return migrate(&db, io::stdout()).await;
    }
    // Standard output is kept for the URLs, so that it can be appended to a file.
    migrate(&db, io::stderr()).await?;
    create_login_roles(&db, &url, &options)
        .await
        .context("cannot set up the login roles")
}

async fn migrate(db: &AdminDb, mut stream: impl Write) -> anyhow::Result<()> {
    let tell = |step| match step {
        MigrationProgress::WaitingForMigration => note("Waiting for another migration"),
        MigrationProgress::WaitingForLock => note("Waiting for a transaction that uses the tables"),
        MigrationProgress::Building(index) => note(&format!("Building index {index}")),
    };
    for migration in db.migrate(tell).await.context("cannot migrate")? {
        progress(&mut stream, &format!("Applied {}", migration.name));
    }
    progress(stream, "The schema is up to date.");
    Ok(())
}

async fn create_login_roles(
    db: &AdminDb,
    url: &DatabaseUrl,
    options: &MigrateOptions,
) -> anyhow::Result<()> {
    let user = url.config.get_user().unwrap_or_default();
    let tenant = pooler_suffix(user, &db.login_role().await?);
    // The file that the output is appended to may not end in a line break.
    let mut line_break = "\n";
    for (purpose, setting) in LOGINS {
        let name = format!("{}_{purpose}", options.role_prefix);
        if db.has_role(&name).await? && !options.new_passwords {
            let kept =
                format!("{name} exists and keeps its password; --new-passwords would replace it.");
            note(&kept);
            continue;
        }
        let password = password::random()?;
        db.set_login_role(&name, &format!("vestibule_{purpose}"), &password)
            .await?;
        let url = url.for_user(&format!("{name}{tenant}"), &password);
        let url = url.expose_secret().replace('\'', "%27");
        let lead = mem::take(&mut line_break);
        // Here even a closed pipe is a failure, since the password is lost.
        writeln!(io::stdout(), "{lead}{setting}='{url}'").map_err(|error| {
            anyhow!("the URL of {name} is lost ({error}); run this again with --new-passwords")
        })?;
        note(&format!("{name} can log in; its URL is not shown again."));
    }
    Ok(())
}

/// Supabase's pooler finds the project by a user of the form `role.ref`.
fn pooler_suffix<'a>(user_in_url: &'a str, role: &str) -> &'a str {
    user_in_url
        .strip_prefix(role)
        .filter(|rest| rest.starts_with('.'))
        .unwrap_or_default()
}
