//! `vestibule sessions`

use std::{
    io::{self, Write},
    path::Path,
};

use anyhow::ensure;
use uuid::Uuid;

use super::{
    database,
    output::{Format, text, time},
};
use crate::{
    db::{Db, Selection, Who},
    email::Email,
};

#[derive(clap::Subcommand)]
pub enum Command {
    /// List the live sessions
    List {
        /// Only those of this user
        #[arg(long, value_name = "EMAIL_OR_ID", value_parser = who)]
        user: Option<Who>,
        #[command(flatten)]
        format: Format,
    },
    /// List the personal tokens that users have made
    Tokens {
        /// Only those of this user
        #[arg(long, value_name = "EMAIL_OR_ID", value_parser = who)]
        user: Option<Who>,
        #[command(flatten)]
        format: Format,
    },
    /// End sessions and personal tokens at once, on every instance; API tokens stay
    Revoke(Target),
}

#[derive(clap::Args)]
#[group(required = true, multiple = false)]
pub struct Target {
    /// Every session and personal token of this user
    #[arg(long, value_name = "EMAIL_OR_ID", value_parser = who)]
    user: Option<Who>,
    /// The one with this id, as `sessions list` or `sessions tokens` shows it
    #[arg(long)]
    id: Option<Uuid>,
    /// Everyone's sessions and personal tokens
    #[arg(long)]
    all: bool,
}

pub fn who(value: &str) -> Result<Who, &'static str> {
    let id = value.trim().parse().ok().map(Who::Id);
    id.or_else(|| Email::parse(value).map(Who::Email))
        .ok_or("expected a mail address or a user id")
}

pub async fn run(command: Command, env_file: Option<&Path>) -> anyhow::Result<()> {
    let db = database::as_admin(env_file).await?;
    match command {
        Command::List { user, format } => list(&db, user.as_ref(), &format).await,
        Command::Tokens { user, format } => list_tokens(&db, user.as_ref(), &format).await,
        Command::Revoke(target) => revoke(&db, target).await,
    }
}

async fn list(db: &Db, user: Option<&Who>, format: &Format) -> anyhow::Result<()> {
    let columns = [
        "id",
        "user_id",
        "email",
        "created_at",
        "last_seen_at",
        "expires_at",
        "address",
        "user_agent",
    ];
    let rows = db.list_sessions(user).await?.into_iter().map(|session| {
        [
            text(session.id),
            text(session.user_id),
            session.email.into(),
            time(session.created_at),
            time(session.last_seen_at),
            time(session.expires_at),
            session.address.map(text).into(),
            session.user_agent.into(),
        ]
    });
    Ok(format.print(columns, rows)?)
}

async fn list_tokens(db: &Db, user: Option<&Who>, format: &Format) -> anyhow::Result<()> {
    let columns = [
        "id",
        "user_id",
        "email",
        "name",
        "read_only",
        "created_at",
        "last_used_at",
        "expires_at",
    ];
    let rows = db
        .list_personal_tokens(user)
        .await?
        .into_iter()
        .map(|token| {
            [
                text(token.id),
                text(token.user_id),
                token.email.into(),
                token.name.into(),
                token.read_only.into(),
                time(token.created_at),
                token.last_used_at.map(time).into(),
                time(token.expires_at),
            ]
        });
    Ok(format.print(columns, rows)?)
}

async fn revoke(db: &Db, target: Target) -> anyhow::Result<()> {
    let selection = match (target.id, target.user) {
        (Some(id), _) => Selection::Session(id),
        (_, Some(user)) => Selection::User(user),
        (None, None) => Selection::All,
    };
    let ended = db.revoke_sessions(&selection).await?;
    ensure!(
        ended > 0 || target.id.is_none(),
        "no session has that id; for a user's id, use --user"
    );
    let plural = if ended == 1 { "" } else { "s" };
    Ok(writeln!(io::stdout(), "Revoked {ended} session{plural}.")?)
}
