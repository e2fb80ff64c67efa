//! `vestibule people`

mod invite;

use std::path::Path;

use anyhow::bail;
use uuid::Uuid;

use super::{
    database, groups,
    print::{Column, OutputFormat, note, say, text, time},
    sessions::who,
};
use crate::{
    admin::{
        actions::{Actions, Administration, Agent, Assignment, Edit, Profile},
        db::UserRef,
        settings::AdminSettings,
    },
    domain::identity::groups::in_words,
    infra::{
        clock, config,
        config::{DatabaseUrl, Source},
        output::escaped,
    },
};

const PROFILE_COLUMNS: [Column<Profile>; 7] = [
    ("email", |it| text(&it.email)),
    ("name", |it| it.name.clone().into()),
    ("role", |it| it.role.clone().into()),
    ("groups", |it| it.groups.clone().into()),
    ("status", |it| text(it.status)),
    ("last_sign_in_at", |it| it.last_sign_in_at.map(time).into()),
    ("id", |it| text(it.id)),
];

#[derive(clap::Subcommand)]
pub enum PeopleCommand {
    /// List Supabase's users, the newest first
    List(SearchOptions),
    /// Invite people by mail
    Invite(invite::InviteOptions),
    /// Set a user's role; any role, also the default one, lets them sign in
    Role {
        #[command(flatten)]
        target: UserArgument,
        #[arg(value_parser = config::role)]
        role: String,
    },
    /// Set a user's groups
    Groups {
        #[command(flatten)]
        target: UserArgument,
        #[command(flatten)]
        groups: groups::ReplacementGroups,
    },
    /// Keep a user out, and end their sessions and personal tokens
    Ban(UserArgument),
    /// Let a banned user sign in again
    Unban(UserArgument),
    /// List a user's second factors
    Factors(UserListOptions),
    /// Remove a lost second factor, and end the user's sessions and personal tokens
    RemoveFactor {
        #[command(flatten)]
        target: UserArgument,
        /// Its id, as `people factors` shows it; not needed if they have only one
        factor: Option<Uuid>,
    },
    /// List what a user is locked out for, and until when; needs no admin key
    Lockouts(UserListOptions),
    /// Forget a user's wrong passwords and codes, so that they can try again; needs no admin key
    Unlock(UserArgument),
}

#[derive(clap::Args)]
pub struct UserArgument {
    #[arg(value_name = "EMAIL_OR_ID", value_parser = who)]
    user: UserRef,
}

#[derive(clap::Args)]
pub struct UserListOptions {
    #[command(flatten)]
    target: UserArgument,
    #[command(flatten)]
    format: OutputFormat,
}

#[derive(clap::Args)]
pub struct SearchOptions {
    /// A part of the email address or the name, or the id
    search: Option<String>,
    /// Show so many on a page
    #[arg(long, default_value_t = 100, value_parser = clap::value_parser!(u32).range(1..=1000))]
    limit: u32,
    #[arg(long, default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..))]
    page: u32,
    #[command(flatten)]
    format: OutputFormat,
}

pub async fn run(command: PeopleCommand, env_file: Option<&Path>) -> anyhow::Result<()> {
    let (url, settings) = Source::load(env_file, |source| {
        DatabaseUrl::read_admin(source).zip(AdminSettings::read(source))
    })?;
    let db = database::connect(&url).await?;
    let actions = Administration::new(db, settings)?.by(Agent::Operator);
    let edit = async |target: UserArgument, edit| actions.edit(&target.user, &edit).await;
    match command {
        PeopleCommand::List(search) => list(&actions, search).await,
        PeopleCommand::Invite(options) => invite::run(actions, options).await,
        PeopleCommand::Role { target, role } => {
            let done = format!("Their role is now {role}.");
            let (role, groups) = (Some(role), None);
            let remark = edit(target, Edit::Assign(Assignment { role, groups })).await?;
            say(&(done + remark))
        }
        PeopleCommand::Groups { target, groups } => {
            let groups = groups.checked()?;
            let done = format!("They are now in {}.", in_words(&groups));
            let (role, groups) = (None, Some(groups));
            let remark = edit(target, Edit::Assign(Assignment { role, groups })).await?;
            say(&(done + remark))
        }
        PeopleCommand::Ban(target) => {
            edit(target, Edit::Ban).await?;
            say("Banned them, and ended their sessions and personal tokens.")
        }
        PeopleCommand::Unban(target) => {
            edit(target, Edit::Unban).await?;
            say("They can sign in again.")
        }
        PeopleCommand::Factors(UserListOptions { target, format }) => {
            let factors = actions.profile(&target.user).await?.factors;
            let rows = factors.iter().map(|it| {
                let kind = it
                    .kind()
                    .map_or(it.factor_type.as_str(), |kind| kind.word());
                [text(it.id), kind.into(), it.name().into()]
            });
            Ok(format.print(["id", "kind", "name"], rows)?)
        }
        PeopleCommand::RemoveFactor { target, factor } => {
            let factor = match factor {
                Some(id) => id,
                None => only_factor(&actions, &target.user).await?,
            };
            edit(target, Edit::RemoveFactor(factor)).await?;
            say("Removed the factor, and ended their sessions and personal tokens.")
        }
        PeopleCommand::Lockouts(UserListOptions { target, format }) => {
            let (lockouts, now) = (actions.lockouts(&target.user).await?, clock::now());
            let rows = lockouts
                .iter()
                .map(|it| [it.cause.into(), time(now + it.remaining)]);
            Ok(format.print(["too_many", "until"], rows)?)
        }
        PeopleCommand::Unlock(target) => match actions.lift_lockouts(&target.user).await?.len() {
            0 => say("They were not locked out. Their wrong guesses are forgotten."),
            _ => say("Lifted the lock-out."),
        },
    }
}

async fn list(actions: &Actions, options: SearchOptions) -> anyhow::Result<()> {
    let (search, page) = (options.search.unwrap_or_default(), options.page);
    let (profiles, total) = actions.find(&search, page, options.limit).await?;
    if total as u64 > u64::from(page) * u64::from(options.limit) {
        let more = format!("There are {total} in all; go on with --page {}.", page + 1);
        note(&more);
    }
    Ok(options.format.table(PROFILE_COLUMNS, &profiles)?)
}

async fn only_factor(actions: &Actions, user: &UserRef) -> anyhow::Result<Uuid> {
    let profile = actions.profile(user).await?;
    match profile.factors.as_slice() {
        [only] => Ok(only.id),
        [] => bail!("{} has no second factor", escaped(&profile.email)),
        _ => bail!("they have several; name one by the id that `vestibule people factors` shows"),
    }
}
