//! The checks of `vestibule doctor`.

mod capacity;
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
pub use nginx::loads_module;
use report::{Report, Topic};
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
    let report = Report::default();
    let hints = Hints::load(env_file, &report);
    if let Some(file) = nginx {
        nginx::check(file.as_deref(), &hints, &report)?;
    }
    if let Some(url) = url {
        site::check(&url, hints.prefix.as_ref(), &report).await?;
    }
    report.conclude()
}

/// Checks the settings, and the database and Supabase project that they name.
pub async fn check_installation(env_file: Option<&Path>) -> anyhow::Result<()> {
    let report = &Report::default();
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
            let fix = "correct it in the settings file or the environment";
            for problem in problems.0 {
                report.about("settings").fail(problem, fix);
            }
            return report.conclude();
        }
    };
    check_settings(&settings, report);
    locales::check(&settings.locales, report.about("languages"));
    database::check(&settings, &commands, report).await?;
    relay::check(&settings.relay, report.about("relay")).await;
    if let Some(console) = &console {
        let topic = report.about("console");
        console::check(console, &settings, as_admin.is_some(), topic).await?;
    }
    partner::check(&settings, report.about("partner")).await?;
    supabase::check(&settings, report).await?;
    supabase::check_admin_key(as_admin, report.about("admin key")).await?;
    for step in upgrade::steps(&settings, &choices).await? {
        report.about("upgrade").warn(step.change, step.action);
    }
    report.conclude()
}

fn check_settings(Settings { site, server, .. }: &Settings, report: &Report) {
    let complete = format!("complete, for {}", site.origin);
    report.about("settings").pass(complete);
    if !site.is_https() && !site.is_local() {
        report.about("public URL").warn(
            "passwords and cookies cross the network unencrypted",
            "serve the site over TLS, and set VESTIBULE_PUBLIC_URL to its https URL",
        );
    }
    let mut proxies = server.trusted_proxies.iter();
    if let Listen::Tcp(address) = server.listen
        && !address.ip().is_loopback()
        && proxies.all(|network| network.addr().is_loopback())
    {
        report.about("proxies").warn(
            format!("Vestibule listens on {address} but trusts only loopback, so the visitors of a proxy elsewhere share one limit"),
            "list the proxy's address in VESTIBULE_TRUSTED_PROXIES",
        );
    }
}
