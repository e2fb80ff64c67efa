//! `vestibule token`

use std::{io, io::Write, path::Path, time::Duration};

use anyhow::{Context, anyhow, ensure};
use secrecy::ExposeSecret;

use super::{
    database, groups, password,
    print::{Column, OutputFormat, note, say, text, time},
};
use crate::{
    admin::db::{AdminDb, ApiTokenRow},
    auth::session::{Carrier, Contents, SessionId},
    domain::{
        identity::{Identity, IdentityKind, groups::in_words},
        keyring,
        keyring::Keyring,
        term_value,
        token::Encrypted,
    },
    infra::{
        clock, config,
        config::{DatabaseUrl, Source},
    },
};

const COLUMNS: [Column<ApiTokenRow>; 7] = [
    ("name", |it| text(&it.name)),
    ("role", |it| text(&it.role)),
    ("id", |it| text(it.id)),
    ("created_at", |it| time(it.created_at)),
    ("last_used_at", |it| it.last_used_at.map(time).into()),
    ("expires_at", |it| time(it.expires_at)),
    ("groups", |it| it.groups.clone().into()),
];

#[derive(clap::Subcommand)]
pub enum TokenCommand {
    /// Make a token and print it, this once
    Create(NewTokenOptions),
    /// List the live tokens; `sessions tokens` lists users' personal ones
    List(OutputFormat),
    /// Set a token's groups, on every instance. Takes the token itself on standard input, since
    /// nothing else opens its record
    Groups {
        #[arg(value_parser = name)]
        name: String,
        #[command(flatten)]
        groups: groups::ReplacementGroups,
    },
    /// End a token at once, on every instance
    Revoke {
        #[arg(value_parser = name)]
        name: String,
    },
}

#[derive(clap::Args)]
pub struct NewTokenOptions {
    /// What the token is for; the app gets it as X-User-Name
    #[arg(long, value_parser = name)]
    name: String,
    #[arg(long, value_parser = config::role)]
    role: String,
    #[command(flatten)]
    groups: groups::InitialGroups,
    /// Whom an app that reads Remote-User or REMOTE_USER takes it for; by default the token's id
    #[arg(long, value_parser = username)]
    username: Option<String>,
    /// How long the token lives
    #[arg(long, default_value = "90d", value_name = "DURATION", value_parser = config::duration(Duration::from_secs(1)))]
    expires_in: Duration,
}

fn name(value: &str) -> Result<String, &'static str> {
    let fits = term_value::is_plain(value) && value.len() <= 100;
    fits.then(|| value.to_owned())
        .ok_or("a name is up to 100 letters, digits, '.', '_' and '-'")
}

fn username(value: &str) -> Result<String, &'static str> {
    let is_plain = |letter: char| !letter.is_whitespace() && !letter.is_control();
    let fits = (1..=254).contains(&value.len()) && value.chars().all(is_plain);
    fits.then(|| value.to_owned())
        .ok_or("a user name is up to 254 bytes, without spaces")
}

pub async fn run(command: TokenCommand, env_file: Option<&Path>) -> anyhow::Result<()> {
    let db = || {
        let url = Source::load(env_file, DatabaseUrl::read_admin)?;
        anyhow::Ok(AdminDb::for_command(&url)?)
    };
    match command {
        TokenCommand::Create(new) => create(new, env_file).await,
        TokenCommand::List(format) => Ok(format.table(COLUMNS, &db()?.list_tokens().await?)?),
        TokenCommand::Groups { name, groups } => {
            set_groups(&name, groups.checked()?, env_file).await
        }
        TokenCommand::Revoke { name } => {
            let was_live = db()?.revoke_token(&name).await?;
            ensure!(was_live, "there is no token named {name}");
            say(&format!("Revoked {name}."))
        }
    }
}

fn with_secrets(env_file: Option<&Path>) -> anyhow::Result<(AdminDb, Keyring)> {
    let (url, keyring) = database::url_and_keyring(env_file)?;
    Ok((AdminDb::for_command(&url)?, keyring))
}

async fn set_groups(
    name: &str,
    groups: Vec<String>,
    env_file: Option<&Path>,
) -> anyhow::Result<()> {
    let (db, keyring) = with_secrets(env_file)?;
    let token = password::existing("The token: ")?;
    let token = token.expose_secret().trim().as_bytes();
    let id = SessionId::parse(token, Carrier::ApiToken, &keyring).context(
        "give the token itself on standard input; if it is lost, revoke it and create another",
    )?;
    let unknown = || format!("that is not the live token named {name}");
    let encrypted = db.read_token(id.key(), name).await?;
    let mut contents = encrypted
        .and_then(|encrypted| Contents::open(&encrypted, &id, &keyring))
        .with_context(unknown)?;
    contents.identity.groups.clone_from(&groups);
    let encrypted = contents.encrypt(&id, &keyring)?;
    let is_set = db.set_token_groups(id.key(), &encrypted, &groups).await?;
    ensure!(is_set, unknown());
    say(&format!("{name} is now in {}.", in_words(&groups)))
}

async fn create(new: NewTokenOptions, env_file: Option<&Path>) -> anyhow::Result<()> {
    let (db, keyring) = with_secrets(env_file)?;
    let now = clock::now();
    let row = ApiTokenRow {
        id: uuid::Builder::from_random_bytes(keyring::random()?).into_uuid(),
        name: new.name,
        role: new.role,
        groups: new.groups.checked()?,
        created_at: now,
        last_used_at: None,
        expires_at: now + new.expires_in,
    };
    let (name, role) = (&row.name, row.role.clone());
    let identity = Identity {
        name: Some(name.clone()),
        username: new.username,
        groups: row.groups.clone(),
        ..Identity::plain(IdentityKind::ApiToken, row.id, String::new(), role)
    };
    let id = SessionId::generate()?;
    let encrypted = Contents {
        identity,
        tokens: None,
        expires_at: row.expires_at,
        address: None,
        remembered: Some(false),
        proved_at: None,
    }
    .encrypt(&id, &keyring)?;
    ensure!(
        db.create_token(id.key(), &encrypted, &row).await?,
        "a token named {name} exists; revoke it first, or choose another name"
    );

    // Here even a closed pipe is a failure, since the token cannot be shown again.
    let token = id.encode(Carrier::ApiToken, &keyring);
    writeln!(io::stdout(), "{}", token.expose_secret()).map_err(|error| {
        anyhow!("the token is lost ({error}); run `vestibule token revoke {name}`")
    })?;
    let expiry = humantime::format_rfc3339_seconds(row.expires_at);
    note(&format!(
        "Keep it now: it is not shown again. It expires at {expiry}."
    ));
    Ok(())
}
