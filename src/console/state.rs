//! The console's settings, and what its requests share.

use std::sync::Arc;

use ipnet::IpNet;

use super::batches::Batches;
use crate::{
    access::Ladder,
    admin::Administration,
    bearer::Verifier,
    config::{
        AdminSettings, Branding, ConsoleSettings, DatabaseUrl, LogSettings, ServerSettings, Site,
        Source,
    },
    db::Db,
    keyring::Keyring,
};

/// All that `console` needs.
pub struct Settings {
    pub database: DatabaseUrl,
    pub log: LogSettings,
    pub admin: AdminSettings,
    console: ConsoleSettings,
    site: Site,
    branding: Branding,
    server: ServerSettings,
}

impl Settings {
    pub fn read(source: &Source) -> Option<Self> {
        // Everything is read before the first `?`, so that one run lists every problem.
        let database = DatabaseUrl::read_admin(source);
        let site = Site::read(source);
        let console = ConsoleSettings::read(source, site.as_ref());
        let admin = AdminSettings::read(source);
        Some(Self {
            log: LogSettings::read(source),
            branding: Branding::read(source),
            server: ServerSettings::read(source),
            database: database?,
            console: console?,
            site: site?,
            admin: admin?,
        })
    }
}

pub struct Console {
    pub settings: ConsoleSettings,
    pub site: Site,
    pub ladder: Ladder,
    pub branding: Branding,
    pub trusted_proxies: Vec<IpNet>,
    pub keyring: Arc<Keyring>,
    pub verifier: Verifier,
    /// For reading. Changes go through `administration`.
    pub db: Db,
    pub administration: Arc<Administration>,
    pub batches: Batches,
}

impl Console {
    pub fn new(settings: Settings, db: Db) -> anyhow::Result<Self> {
        let Settings {
            console,
            site,
            admin,
            ..
        } = settings;
        Ok(Self {
            verifier: Verifier::new(&admin.keyring, &site.origin, console.host())?,
            settings: console,
            site,
            ladder: admin.identity.ladder.clone(),
            branding: settings.branding,
            trusted_proxies: settings.server.trusted_proxies,
            keyring: Arc::clone(&admin.keyring),
            administration: Administration::new(db.clone(), admin)?,
            batches: Batches::default(),
            db,
        })
    }
}
