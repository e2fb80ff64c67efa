//! Which of the changelog's upgrade steps a site needs. `serve --check` and `doctor` list them.

use std::time::{Duration, SystemTime};

use super::{
    clock,
    config::{Settings, Source},
    db,
    db::Db,
    supabase::{Project, Supabase},
};

/// The first migration of the release that these steps lead to.
const FIRST_MIGRATION: i32 = 30;
/// How long after an upgrade its steps are listed: enough to restart every instance and to reload every
/// proxy.
const LISTED_FOR: Duration = Duration::from_secs(14 * 24 * 60 * 60);

pub struct UpgradeStep {
    /// What is different now.
    pub change: &'static str,
    /// What the operator does about it.
    pub action: &'static str,
}

/// What the operator has written down, where the parsed settings do not show it.
pub struct ExplicitSettings {
    access_token: bool,
    console_url: bool,
    console: bool,
    other_origins: bool,
}

impl ExplicitSettings {
    pub fn read(source: &Source) -> Self {
        Self {
            access_token: source.is_set("VESTIBULE_ACCESS_TOKEN_HEADER"),
            console_url: source.is_set("VESTIBULE_CONSOLE_URL"),
            // The console works only with the signed identity.
            console: source.is_set("VESTIBULE_SIGNED_IDENTITY"),
            other_origins: source.is_any_set(&[
                "VESTIBULE_ALLOWED_HOSTS",
                "VESTIBULE_COOKIE_DOMAIN",
                "VESTIBULE_CORS_ORIGINS",
            ]),
        }
    }
}

/// Lists the steps. There are none for a new installation, or if the database cannot be used, which the
/// caller reports.
pub async fn steps(
    settings: &Settings,
    choices: &ExplicitSettings,
) -> anyhow::Result<Vec<UpgradeStep>> {
    let db = Db::for_command(&settings.database.url)?;
    if !is_under_way(&db, clock::now()).await.unwrap_or(false) {
        return Ok(Vec::new());
    }
    let project = match settings.supabase.clone() {
        Some(project) => Supabase::new(project, None)?.project().await.ok(),
        None => None,
    };
    let old_triggers = db.has_outdated_triggers().await?;
    Ok(needed(settings, choices, project.as_ref(), old_triggers))
}

async fn is_under_way(db: &Db, now: SystemTime) -> db::Result<bool> {
    if !db.missing_migrations().await?.is_empty() {
        return Ok(true);
    }
    let upgraded_at = db.upgraded_at(FIRST_MIGRATION).await?;
    Ok(upgraded_at.is_some_and(|time| now < time + LISTED_FOR))
}

/// Without `project`, as when Supabase is unavailable, each step that depends on it is listed.
fn needed(
    settings: &Settings,
    choices: &ExplicitSettings,
    project: Option<&Project>,
    has_old_triggers: bool,
) -> Vec<UpgradeStep> {
    let (identity, has_supabase) = (&settings.identity, settings.supabase.is_some());
    let is_open = project.map_or(identity.known_users_only, |it| {
        it.needs_invitations(identity)
    });
    let confirms_unseen = project.is_none_or(|project| project.mailer_autoconfirm);
    let steps = [
        (
            has_supabase && is_open,
            "while anyone can sign up at Supabase, only people who were invited or have a role or a group get in",
            "before the restart, turn off \"Allow new users to sign up\" in the dashboard, or set VESTIBULE_EMAIL_DOMAINS to your domains or to * (which 0.2.0 refuses, so do that last)",
        ),
        (
            has_supabase && confirms_unseen && !identity.email_domains.is_empty(),
            "with \"Confirm email\" off, VESTIBULE_EMAIL_DOMAINS takes an address only once its user has opened a mail from us",
            "before the restart, turn on \"Confirm email\" in the dashboard, or make sure that the project can send mail",
        ),
        (
            has_supabase && !choices.access_token,
            "apps no longer get X-Access-Token",
            "if an app needs it, set VESTIBULE_ACCESS_TOKEN_HEADER=true before the restart; afterwards, put the term access-token on its location instead",
        ),
        (
            has_supabase && choices.console && !choices.console_url,
            "the console no longer starts without VESTIBULE_CONSOLE_URL",
            "if you run it, give it a host of its own and set that before the restart",
        ),
        (
            choices.other_origins,
            "a page can no longer write to an app on another origin, or open its WebSockets, with the user's cookie",
            "if one does, add the term origin=HOST to that app's location after the restart",
        ),
        (
            choices.other_origins,
            "on a site with several hosts, a link opens only behind a proxy that names its host",
            "if a location has the term link, make its host the first server_name, or add the term host=HOST",
        ),
        (
            has_old_triggers,
            "the optional triggers can now end JWTs too",
            "after the migration, run what `vestibule migrate --print-sql supabase-auth` prints again",
        ),
        (
            has_supabase,
            "JWTs are now refused after a logout, and without their user's second factor",
            "if a location has the term jwt, have its clients log in again at a 401, and give their second factor",
        ),
        (
            true,
            "there are new tables that a backup must hold",
            "take the new command from \"Backing up\" in the manual's operations.md",
        ),
        (
            true,
            "the proxy's files now keep our tokens from apps, and protected answers from caches",
            "after the restart, run `vestibule nginx --out /etc/nginx/vestibule` and `vestibule doctor --nginx`, which names the steps for your site; for Caddy or Traefik, take over the new examples",
        ),
    ];
    let needed = steps.into_iter().filter(|(is_needed, ..)| *is_needed);
    needed
        .map(|(_, change, action)| UpgradeStep { change, action })
        .collect()
}
