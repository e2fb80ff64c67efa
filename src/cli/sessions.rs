//! `vestibule sessions`

use std::path::Path;

use anyhow::ensure;
use uuid::Uuid;

use super::{
    database,
    print::{Column, OutputFormat, cells, say, text, time},
};
use crate::{
    admin::db::{
        AdminDb, ListedSession, Order, OwnerFilter, Paginated, SessionCursor, SessionSelection,
        UserRef,
    },
    infra::{db, db::ListedToken},
};

/// How many rows of a list are fetched and printed at a time.
const PAGE_SIZE: u32 = 1000;
const ORDER: Order = Order::OldestFirst;

const SESSION_COLUMNS: [Column<ListedSession>; 8] = [
    ("id", |it| text(it.id)),
    ("user_id", |it| text(it.user_id)),
    ("email", |it| it.email.clone().into()),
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
        SessionsCommand::List(ListOptions { user, format }) => {
            let owners = user.map_or(OwnerFilter::All, OwnerFilter::User);
            let page =
                async |after: Option<&_>| db.session_page(&owners, ORDER, after, PAGE_SIZE).await;
            print_pages(&format, SESSION_COLUMNS, page).await
        }
        SessionsCommand::Tokens(ListOptions { user, format }) => {
            let owners = user.map_or(OwnerFilter::All, OwnerFilter::User);
            let page =
                async |after: Option<&_>| db.token_page(&owners, ORDER, after, PAGE_SIZE).await;
            print_pages(&format, TOKEN_COLUMNS, page).await
        }
        SessionsCommand::Revoke(target) => revoke(&db, target).await,
    }
}

async fn print_pages<T, const N: usize>(
    format: &OutputFormat,
    columns: [Column<T>; N],
    page_after: impl AsyncFn(Option<&SessionCursor>) -> db::Result<Paginated<T, SessionCursor>>,
) -> anyhow::Result<()> {
    let (mut list, mut after) = (format.list(columns.map(|(name, _)| name)), None);
    loop {
        let page = page_after(after.as_ref()).await?;
        list.add(cells(columns, &page.rows))?;
        after = page.next;
        if after.is_none() {
            return Ok(list.finish()?);
        }
    }
}

async fn revoke(db: &AdminDb, target: RevokeOptions) -> anyhow::Result<()> {
    let selection = match (target.id, target.user) {
        (Some(id), _) => SessionSelection::Session(id),
        (_, Some(user)) => SessionSelection::User(user),
        (None, None) => SessionSelection::All,
    };
    let ended = db.revoke_sessions(&selection).await?;
    ensure!(
        ended > 0 || target.id.is_none(),
        "no session has that id; for a user's id, use --user"
    );
    let plural = if ended == 1 { "" } else { "s" };
    say(&format!("Revoked {ended} session{plural}."))
}
