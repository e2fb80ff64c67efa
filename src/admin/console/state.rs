//! The console's settings, and what its requests share.

use std::sync::Arc;

use ipnet::IpNet;

use super::batches::Batches;
use crate::{
    admin::{actions::Administration, db::AdminDb, settings::AdminSettings},
    auth::jwt::IdentityVerifier,
    domain::{identity::RoleHierarchy, keyring::Keyring},
    infra::{
        config::{
            Branding, ConsoleSettings, DatabaseUrl, LogSettings, ServerSettings, Site, Source,
        },
        metrics::{ConsoleOutcome, Counters, MetricRegistry},
    },
};

/// All that `console` needs.
pub struct ConsoleProcessSettings {
    pub database: DatabaseUrl,
    pub log: LogSettings,
    pub admin: AdminSettings,
    console: ConsoleSettings,
    site: Site,
    branding: Branding,
    server: ServerSettings,
}

impl ConsoleProcessSettings {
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
    pub hierarchy: RoleHierarchy,
    pub branding: Branding,
    pub trusted_proxies: Vec<IpNet>,
    pub keyring: Arc<Keyring>,
    pub verifier: IdentityVerifier,
    /// Pages read through this handle. Changes go through `administration`.
    pub db: AdminDb,
    pub administration: Arc<Administration>,
    pub batches: Batches,
    pub metrics: MetricRegistry,
    pub requests: Counters<ConsoleOutcome>,
}

impl Console {
    pub fn new(settings: ConsoleProcessSettings, db: AdminDb) -> anyhow::Result<Self> {
        let ConsoleProcessSettings {
            console,
            site,
            admin,
            ..
        } = settings;
        let metrics = MetricRegistry::default();
        Ok(Self {
            verifier: IdentityVerifier::new(&admin.keyring, &site.origin, console.host())?,
            settings: console,
            site,
            hierarchy: admin.identity.hierarchy.clone(),
            branding: settings.branding,
            trusted_proxies: settings.server.trusted_proxies,
            keyring: Arc::clone(&admin.keyring),
            administration: Administration::new(db.clone(), admin)?,
            batches: Batches::default(),
            requests: metrics.counters("console_requests", "outcome", "Requests to the console"),
            metrics,
            db,
        })
    }
}
