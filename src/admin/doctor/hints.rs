//! The service's settings, as far as `--nginx` and `--url` can use them. Both work without any.

use std::path::Path;

use super::Report;
use crate::{
    domain::{factor_kind::FactorKind, identity::RoleHierarchy, keyring::Keyring},
    infra::{
        config,
        config::{
            ConsoleSettings, FlowSettings, IdentitySettings, Prefix, QuotaSettings, RelaySettings,
            ServerSettings, Site, Source,
        },
    },
};

/// A field is `None` where the service's settings are not at hand.
#[derive(Default)]
pub struct Hints {
    pub prefix: Option<Prefix>,
    /// `None` unless `VESTIBULE_LISTEN` is set, since many apps listen on its default address.
    pub listen: Option<String>,
    pub hierarchy: RoleHierarchy,
    pub quotas: Option<QuotaSettings>,
    pub relay: Option<RelaySettings>,
    pub site: Option<Site>,
    pub keyring: Option<Keyring>,
    /// Whether passkeys or security keys are offered.
    pub uses_webauthn: Option<bool>,
    /// Where the console listens, if the settings speak of one.
    pub console: Option<String>,
}

impl Hints {
    pub fn load(env_file: Option<&Path>, report: &Report) -> Self {
        Source::load(env_file, |source| Some(Self::read(source))).unwrap_or_else(|problems| {
            let fix = "correct it; this check goes on without any settings";
            for problem in problems.0 {
                report.about("settings").warn(problem, fix);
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
        let flows = FlowSettings::read(source);
        let uses_webauthn = flows.passkeys || flows.second_factors.contains(FactorKind::WebAuthn);
        Self {
            uses_webauthn: (uses_webauthn || knows("VESTIBULE_PASSKEYS")).then_some(uses_webauthn),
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
