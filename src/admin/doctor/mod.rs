//! `vestibule doctor`

mod admin_key;
mod console;
mod database;
mod hints;
mod locales;
mod members;
mod nginx;
mod partner;
mod passkeys;
mod providers;
mod relay;
mod report;
mod site;
mod supabase;

use std::path::{Path, PathBuf};

use hints::Hints;
use report::Report;
use url::Url;

use crate::infra::{
    config::{ConsoleSettings, Listen, Settings, Source, SupabaseSettings},
    upgrade,
};

#[derive(clap::Args)]
pub struct DoctorOptions {
    /// Instead, visit this protected URL of your own site as a stranger; needs no settings
    #[arg(long, value_parser = site::url)]
    url: Option<Url>,
    /// Instead, read nginx's configuration: from `nginx -T`, or from FILE, which is an nginx.conf,
    /// a site file or a saved `nginx -T` (- for standard input); needs no settings
    #[arg(long, value_name = "FILE")]
    nginx: Option<Option<PathBuf>>,
}

pub async fn run(options: DoctorOptions, env_file: Option<&Path>) -> anyhow::Result<()> {
    let mut report = Report::default();
    if options.url.is_none() && options.nginx.is_none() {
        check_installation(env_file, &mut report).await?;
        return report.conclude();
    }
    let hints = Hints::load(env_file, &mut report);
    if let Some(file) = options.nginx {
        nginx::check(file.as_deref(), &hints, &mut report)?;
    }
    if let Some(url) = options.url {
        site::check(&url, hints.prefix.as_ref(), &mut report).await?;
    }
    report.conclude()
}

async fn check_installation(env_file: Option<&Path>, report: &mut Report) -> anyhow::Result<()> {
    let read = |source: &Source| {
        let commands = database::Commands::read(source);
        let as_admin = SupabaseSettings::read_with_admin_key(source);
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
            return Ok(());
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
    admin_key::check(as_admin, report).await?;
    for step in upgrade::steps(&settings, &choices).await? {
        report.warn("upgrade", step.change, step.action);
    }
    Ok(())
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
