//! Settings: read once, checked together, and held in types that cannot be wrong.

mod captcha;
mod console;
mod database;
mod env_file;
mod flows;
mod hosts;
mod identity;
mod key_file;
mod limits;
mod locales;
#[cfg(test)]
mod manual;
mod names;
mod parse;
mod partner;
mod prefix;
mod providers;
mod quotas;
mod relay;
mod server;
mod sessions;
mod site;
mod source;
mod supabase;

use std::sync::Arc;

pub use captcha::{CaptchaSettings, CaptchaVendor};
pub use console::{CONSOLE, ConsoleSettings};
pub use database::{DatabaseSettings, DatabaseUrl, ROOT_CERTIFICATE_HINT, Verification};
pub use flows::{Asset, Branding, FlowSettings};
pub use hosts::names_host;
pub use identity::{IdentitySettings, role};
pub use limits::{LimitSettings, Rate, SupabaseRates};
pub use locales::Locales;
pub use parse::{duration, origin};
pub use partner::{PartnerKeys, PartnerSettings};
pub use prefix::Prefix;
pub use providers::{Provider, Providers};
pub use quotas::QuotaSettings;
pub use relay::{AppAddress, RelaySettings};
pub use server::{Listen, LogSettings, ServerSettings};
pub use sessions::{SessionSettings, audit_retention, keyring};
pub use site::{RESERVED, Site};
pub use source::Source;
pub use supabase::{ADMIN_KEY, SupabaseSettings, admin_key};

use crate::domain::keyring::Keyring;

/// All that `serve` needs.
pub struct Settings {
    pub database: DatabaseSettings,
    pub keyring: Arc<Keyring>,
    pub site: Site,
    /// Without it, only local accounts can log in.
    pub supabase: Option<SupabaseSettings>,
    pub server: ServerSettings,
    pub relay: RelaySettings,
    pub log: LogSettings,
    pub sessions: SessionSettings,
    pub identity: IdentitySettings,
    pub partner: Option<Arc<PartnerSettings>>,
    pub limits: LimitSettings,
    pub quotas: QuotaSettings,
    pub flows: FlowSettings,
    pub providers: Providers,
    pub branding: Branding,
    pub locales: Locales,
}

impl Settings {
    pub fn read(source: &Source) -> Option<Self> {
        let identity = IdentitySettings::read(source);
        let (database, site) = (DatabaseSettings::read(source), Site::read(source));
        let keyring = keyring(source);
        Some(Self {
            supabase: SupabaseSettings::read(source),
            server: ServerSettings::read(source),
            relay: RelaySettings::read(source),
            log: LogSettings::read(source),
            sessions: SessionSettings::read(source),
            partner: PartnerSettings::read(source, &identity.claims.default_role).map(Arc::new),
            identity,
            limits: LimitSettings::read(source),
            quotas: QuotaSettings::read(source),
            flows: FlowSettings::read(source),
            providers: Providers::read(source),
            branding: Branding::read(source),
            locales: Locales::read(source),
            // Everything is read before the first `?`, so that one run lists every problem.
            database: database?,
            keyring: Arc::new(keyring?),
            site: site?,
        })
    }
}
