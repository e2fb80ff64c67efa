//! `vestibule sessions`

use std::{io, io::Write, path::Path};

use anyhow::ensure;
use serde_json::Value;
use uuid::Uuid;

use super::{
    database,
    print::{OutputFormat, PrintedList, text, time},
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

#[derive(clap::Subcommand)]
pub enum SessionsCommand {
    /// List the live sessions
    List {
        /// Only those of this user
        #[arg(long, value_name = "EMAIL_OR_ID", value_parser = who)]
        user: Option<UserRef>,
        #[command(flatten)]
        format: OutputFormat,
    },
    /// List the personal tokens that users have made
    Tokens {
        /// Only those of this user
        #[arg(long, value_name = "EMAIL_OR_ID", value_parser = who)]
        user: Option<UserRef>,
        #[command(flatten)]
        format: OutputFormat,
    },
    /// End sessions and personal tokens at once, on every instance; API tokens stay
    Revoke(RevokeOptions),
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
        SessionsCommand::List { user, format } => list(&db, &owners(user), &format).await,
        SessionsCommand::Tokens { user, format } => list_tokens(&db, &owners(user), &format).await,
        SessionsCommand::Revoke(target) => revoke(&db, target).await,
    }
}

fn owners(user: Option<UserRef>) -> OwnerFilter {
    user.map_or(OwnerFilter::All, OwnerFilter::User)
}

async fn list(db: &AdminDb, owners: &OwnerFilter, format: &OutputFormat) -> anyhow::Result<()> {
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
    let row = |session: ListedSession| {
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
    };
    let page = async |after: Option<&_>| {
        db.session_page(owners, Order::OldestFirst, after, PAGE_SIZE)
            .await
    };
    print_pages(format.list(columns), page, row).await
}

async fn list_tokens(
    db: &AdminDb,
    owners: &OwnerFilter,
    format: &OutputFormat,
) -> anyhow::Result<()> {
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
    let row = |token: ListedToken| {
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
    };
    let page = async |after: Option<&_>| {
        db.token_page(owners, Order::OldestFirst, after, PAGE_SIZE)
            .await
    };
    print_pages(format.list(columns), page, row).await
}

async fn print_pages<T, const N: usize>(
    mut list: PrintedList<'_, N>,
    page_after: impl AsyncFn(Option<&SessionCursor>) -> db::Result<Paginated<T, SessionCursor>>,
    row: impl Fn(T) -> [Value; N],
) -> anyhow::Result<()> {
    let mut after = None;
    loop {
        let page = page_after(after.as_ref()).await?;
        list.add(page.rows.into_iter().map(&row))?;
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
    Ok(writeln!(io::stdout(), "Revoked {ended} session{plural}.")?)
}
