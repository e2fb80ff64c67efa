//! `vestibule sessions`

use std::path::Path;

use anyhow::ensure;
use uuid::Uuid;

use super::{
    database,
    print::{Column, OutputFormat, cells, say, text, time},
};
use crate::{
    admin::db::{AdminDb, ListedSession, Order, OwnerFilter, SessionOrToken, UserRef},
    infra::db::ListedToken,
};

/// How many rows of a list are fetched and printed at a time.
const PAGE_SIZE: u32 = 1000;

const SESSION_COLUMNS: [Column<ListedSession>; 8] = [
    ("id", |it| text(it.id)),
    ("user_id", |it| text(it.user_id)),
    ("email", |it| text(&it.email)),
    ("created_at", |it| time(it.created_at)),
    ("last_seen_at", |it| time(it.last_seen_at)),
    ("expires_at", |it| time(it.expires_at)),
    ("address", |it| it.address.map(text).into()),
    ("user_agent", |it| it.user_agent.clone().into()),
];

const TOKEN_COLUMNS: [Column<ListedToken>; 8] = [
    ("id", |it| text(it.id)),
    ("user_id", |it| text(it.user_id)),
    ("email", |it| text(&it.email)),
    ("name", |it| text(&it.name)),
    ("read_only", |it| it.read_only.into()),
    ("created_at", |it| time(it.created_at)),
    ("last_used_at", |it| it.last_used_at.map(time).into()),
    ("expires_at", |it| time(it.expires_at)),
];

#[derive(clap::Subcommand)]
pub enum SessionsCommand {
    /// List the live sessions
    List(ListOptions),
    /// List the personal tokens that users have made
    Tokens(ListOptions),
    /// End sessions and personal tokens at once, on every instance; API tokens stay
    Revoke(RevokeOptions),
}

#[derive(clap::Args)]
pub struct ListOptions {
    /// Only those of this user
    #[arg(long, value_name = "EMAIL_OR_ID", value_parser = who)]
    user: Option<UserRef>,
    #[command(flatten)]
    format: OutputFormat,
}

#[derive(clap::Args)]
#[group(required = true, multiple = false)]
pub struct RevokeOptions {
    /// Every session and personal token of this user
    #[arg(long, value_name = "EMAIL_OR_ID", value_parser = who)]
    user: Option<UserRef>,
    /// The one with this id, as `sessions list` or `sessions tokens` shows it
    #[arg(long)]
    id: Option<Uuid>,
    /// Everyone's sessions and personal tokens
    #[arg(long)]
    all: bool,
}

pub fn who(value: &str) -> Result<UserRef, &'static str> {
    UserRef::parse(value).ok_or("expected a mail address or a user id")
}

pub async fn run(command: SessionsCommand, env_file: Option<&Path>) -> anyhow::Result<()> {
    let db = database::as_admin(env_file).await?;
    match command {
        SessionsCommand::List(options) => list(&db, options, SESSION_COLUMNS).await,
        SessionsCommand::Tokens(options) => list(&db, options, TOKEN_COLUMNS).await,
        SessionsCommand::Revoke(target) => revoke(&db, target).await,
    }
}

async fn list<T: SessionOrToken, const N: usize>(
    db: &AdminDb,
    ListOptions { user, format }: ListOptions,
    columns: [Column<T>; N],
) -> anyhow::Result<()> {
    let owners = user.map_or(OwnerFilter::All, OwnerFilter::User);
    let (mut list, mut after) = (format.list(columns.map(|(name, _)| name)), None);
    loop {
        let page = db.page(&owners, Order::OldestFirst, after.as_ref(), PAGE_SIZE);
        let page = page.await?;
        list.add(cells(columns, &page.rows))?;
        after = page.next;
        if after.is_none() {
            return Ok(list.finish()?);
        }
    }
}

async fn revoke(db: &AdminDb, target: RevokeOptions) -> anyhow::Result<()> {
    let ended = match (target.id, &target.user) {
        (Some(id), _) => db.revoke_session(id).await?,
        (_, Some(user)) => db.revoke_user(user).await?,
        (None, None) => db.revoke_all_sessions().await?,
    };
    ensure!(
        ended > 0 || target.id.is_none(),
        "no session has that id; for a user's id, use --user"
    );
    let plural = if ended == 1 { "" } else { "s" };
    say(&format!("Revoked {ended} session{plural}."))
}
