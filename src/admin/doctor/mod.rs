//! The checks of `vestibule doctor`.

mod console;
mod database;
mod hints;
mod locales;
mod members;
mod nginx;
mod partner;
mod passkeys;
mod relay;
mod report;
mod site;
mod supabase;

use std::path::{Path, PathBuf};

use hints::Hints;
use report::Report;
pub use site::url as site_url;
use url::Url;

use super::settings::project_with_admin_key;
use crate::infra::{
    config::{ConsoleSettings, Listen, Settings, Source},
    upgrade,
};

/// Reads nginx's configuration (from a file, or else from `nginx -T`), visits a protected URL, or both.
pub async fn check_proxy(
    nginx: Option<Option<PathBuf>>,
    url: Option<Url>,
    env_file: Option<&Path>,
) -> anyhow::Result<()> {
    let mut report = Report::default();
    let hints = Hints::load(env_file, &mut report);
    if let Some(file) = nginx {
        nginx::check(file.as_deref(), &hints, &mut report)?;
    }
    if let Some(url) = url {
        site::check(&url, hints.prefix.as_ref(), &mut report).await?;
    }
    report.conclude()
}

/// Checks the settings, and the database and Supabase project that they name.
pub async fn check_installation(env_file: Option<&Path>) -> anyhow::Result<()> {
    let report = &mut Report::default();
    let read = |source: &Source| {
        let commands = database::Commands::read(source);
        let as_admin = project_with_admin_key(source);
        let settings = Settings::read(source);
        let console = ConsoleSettings::read_if_wanted(source, settings.as_ref().map(|it| &it.site));
        let choices = upgrade::ExplicitSettings::read(source);
        Some((settings?, commands, as_admin, console?, choices))
    };
    let (settings, commands, as_admin, console, choices) = match Source::load(env_file, read) {
        Ok(read) => read,
        Err(problems) => {
            for problem in problems.0 {
                report.fail(
                    "settings",
                    problem,
                    "correct it in the settings file or the environment",
                );
            }
            return report.conclude();
        }
    };
    check_settings(&settings, report);
    locales::check(&settings.locales, report);
    database::check(&settings, &commands, report).await?;
    relay::check(&settings.relay, report).await;
    if let Some(console) = &console {
        console::check(console, &settings, as_admin.is_some(), report).await?;
    }
    partner::check(&settings, report).await?;
    supabase::check(&settings, report).await?;
    supabase::check_admin_key(as_admin, report).await?;
    for step in upgrade::steps(&settings, &choices).await? {
        report.warn("upgrade", step.change, step.action);
    }
    report.conclude()
}

fn check_settings(Settings { site, server, .. }: &Settings, report: &mut Report) {
    report.pass("settings", format!("complete, for {}", site.origin));
    if !site.is_https() && !site.is_local() {
        report.warn(
            "public URL",
            "passwords and cookies cross the network unencrypted",
            "serve the site over TLS, and set VESTIBULE_PUBLIC_URL to its https URL",
        );
    }
    if let Listen::Tcp(address) = server.listen
        && !address.ip().is_loopback()
        && server
            .trusted_proxies
            .iter()
            .all(|network| network.addr().is_loopback())
    {
        report.warn(
            "proxies",
            format!("Vestibule listens on {address} but trusts only loopback, so the visitors of a proxy elsewhere share one limit"),
            "list the proxy's address in VESTIBULE_TRUSTED_PROXIES",
        );
    }
}
