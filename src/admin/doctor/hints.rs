//! What the settings add to the checks that need none.

use std::path::Path;

use super::Report;
use crate::{
    domain::{identity::RoleHierarchy, keyring::Keyring},
    infra::{
        config,
        config::{
            ConsoleSettings, IdentitySettings, Prefix, QuotaSettings, RelaySettings,
            ServerSettings, Site, Source,
        },
    },
};

#[derive(Default)]
pub struct Hints {
    /// `None` where the service's settings are not at hand.
    pub prefix: Option<Prefix>,
    /// Only if it is set, since many an app listens on the default address.
    pub listen: Option<String>,
    pub hierarchy: RoleHierarchy,
    /// `None` where the service's settings are not at hand.
    pub quotas: Option<QuotaSettings>,
    /// Likewise.
    pub relay: Option<RelaySettings>,
    /// Likewise.
    pub site: Option<Site>,
    /// Likewise.
    pub keyring: Option<Keyring>,
    /// Where the console listens, if the settings speak of one.
    pub console: Option<String>,
}

impl Hints {
    pub fn load(env_file: Option<&Path>, report: &mut Report) -> Self {
        Source::load(env_file, |source| Some(Self::read(source))).unwrap_or_else(|problems| {
            for problem in problems.0 {
                report.warn(
                    "settings",
                    problem,
                    "correct it; this check goes on without any settings",
                );
            }
            Self::default()
        })
    }

    fn read(source: &Source) -> Self {
        let knows = |name| source.is_set(name) || source.is_set("VESTIBULE_PUBLIC_URL");
        let listen = || ServerSettings::read(source).listen.to_string();
        let site = (source.is_set("VESTIBULE_PUBLIC_URL"))
            .then(|| Site::read(source))
            .flatten();
        let console = ConsoleSettings::read_if_wanted(source, site.as_ref());
        Self {
            prefix: knows("VESTIBULE_PREFIX").then(|| Prefix::read(source)),
            listen: source.is_set("VESTIBULE_LISTEN").then(listen),
            hierarchy: IdentitySettings::read(source).hierarchy,
            quotas: knows("VESTIBULE_QUOTAS").then(|| QuotaSettings::read(source)),
            relay: knows("VESTIBULE_RELAY_APPS").then(|| RelaySettings::read(source)),
            console: console.flatten().map(|console| console.listen.to_string()),
            site,
            keyring: (source.is_set("VESTIBULE_SECRET"))
                .then(|| config::keyring(source))
                .flatten(),
        }
    }
}
