//! The console's settings, and what its requests share.

use ipnet::IpNet;

use crate::{
    bearer::Verifier,
    config::{
        self, Branding, ConsoleSettings, DatabaseUrl, IdentitySettings, LogSettings,
        ServerSettings, Site, Source,
    },
    db::Db,
    keyring::Keyring,
    outage::Outage,
};

/// All that `console` needs.
pub struct Settings {
    pub database: DatabaseUrl,
    pub log: LogSettings,
    pub identity: IdentitySettings,
    console: ConsoleSettings,
    site: Site,
    keyring: Keyring,
    branding: Branding,
    server: ServerSettings,
}

impl Settings {
    pub fn read(source: &Source) -> Option<Self> {
        // Everything is read before the first `?`, so that one run lists every problem.
        let database = DatabaseUrl::read_admin(source);
        let site = Site::read(source);
        let console = ConsoleSettings::read(source, site.as_ref());
        let keyring = config::keyring(source);
        Some(Self {
            log: LogSettings::read(source),
            identity: IdentitySettings::read(source),
            branding: Branding::read(source),
            server: ServerSettings::read(source),
            database: database?,
            console: console?,
            site: site?,
            keyring: keyring?,
        })
    }
}

pub struct Console {
    pub settings: ConsoleSettings,
    pub site: Site,
    pub identity: IdentitySettings,
    pub branding: Branding,
    pub trusted_proxies: Vec<IpNet>,
    pub keyring: Keyring,
    pub verifier: Verifier,
    pub db: Db,
}

impl Console {
    pub fn new(settings: Settings, db: Db) -> Result<Self, Outage> {
        let Settings {
            console,
            site,
            keyring,
            ..
        } = settings;
        Ok(Self {
            verifier: Verifier::new(&keyring, &site.origin, console.host())?,
            settings: console,
            site,
            identity: settings.identity,
            branding: settings.branding,
            trusted_proxies: settings.server.trusted_proxies,
            keyring,
            db,
        })
    }
}
