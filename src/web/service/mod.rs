//! The composition root: builds the service's parts from the settings. Handlers never see a
//! `Service`, and ask for a part with `State<T>`.

mod state;
mod supabase;

use std::{sync::Arc, time::Duration};

use anyhow::Context;
pub use state::{ServiceHandle, State};
pub use supabase::OptionalSupabase;

use super::relay::Relay;
use crate::{
    access::{Engine, Services, SiteRules},
    auth::{
        Backends, Identifier,
        account::Accounts,
        cookies::Cookies,
        hand_over::HandOvers,
        jwt::{Jwts, Partner, Signer},
        login::Logins,
        members::Members,
        session::Sessions,
    },
    domain::keyring::Keyring,
    infra::{
        config::{Branding, FlowSettings, ServerSettings, SessionSettings, Settings, Site},
        db::Db,
        language::Languages,
        limits::{Limits, Quota, Quotas, Receipts},
        metrics::Metrics,
        supabase::Supabase,
        tasks::Background,
    },
};

/// How long a shutdown waits for refreshes and for logouts at Supabase.
const BACKGROUND_PATIENCE: Duration = Duration::from_secs(7);

/// What a handler can ask for with `State<T>`.
#[diagnostic::on_unimplemented(note = "add the part to `Service` in src/web/service/mod.rs")]
pub trait ServicePart {
    fn within(service: &Service) -> &Self;
}

/// Declares `Service`, and makes each field a `ServicePart` of its own type, or of the type after `as`.
macro_rules! service {
    ($($name:ident: $field:ty $(as $part:ty)?,)*) => {
        pub struct Service { $($name: $field,)* }
        $(service!(@part $name, $($part,)? $field);)*
    };
    (@part $name:ident, $part:ty $(, $field:ty)?) => {
        impl ServicePart for $part {
            fn within(service: &Service) -> &Self {
                &service.$name
            }
        }
    };
}

service! {
    site: Arc<Site> as Site,
    branding: Branding,
    languages: Languages,
    server: ServerSettings,
    session_settings: SessionSettings,
    flows: FlowSettings,
    db: Db,
    keyring: Arc<Keyring> as Keyring,
    supabase: OptionalSupabase,
    sessions: Arc<Sessions>,
    limits: Limits,
    access: Engine,
    cookies: Arc<Cookies> as Cookies,
    shared_link_quota: SharedLinkQuota,
    logins: Logins,
    accounts: Accounts,
    hand_overs: Option<HandOvers>,
    relay: Arc<Relay>,
    partner: Option<Partner>,
    signer: Option<Arc<Signer>>,
    metrics: Arc<Metrics> as Metrics,
    background: Background,
}

/// Limits how many shared links one user makes.
pub struct SharedLinkQuota(pub Arc<Quota>);

impl Service {
    pub fn start(settings: Settings, db: Db) -> anyhow::Result<Self> {
        let background = Background::on_this_runtime();
        let metrics = Arc::new(Metrics::new(&settings.quotas));
        let limits = Limits::new(&settings, db.clone(), background.clone(), &metrics.registry);
        let Settings {
            flows,
            providers,
            keyring,
            site,
            branding,
            server,
            sessions: session_settings,
            ..
        } = settings;
        let (site, cache_size) = (Arc::new(site), session_settings.cache_size);
        let cookies = Arc::new(Cookies::new(site.clone(), keyring.clone(), cache_size));
        let supabase = settings
            .supabase
            .map(|project| Supabase::new(project, Some(limits.clone())))
            .transpose()
            .context("cannot set up HTTPS")?
            .map(Arc::new);
        let identifier = Arc::new(Identifier {
            settings: settings.identity,
            db: db.clone(),
        });
        let signer = identifier
            .settings
            .signed
            .then(|| Signer::new(&keyring, site.origin.clone(), cache_size).map(Arc::new))
            .transpose()?;

        let backends = Backends {
            db: db.clone(),
            keyring: keyring.clone(),
            supabase: supabase.clone(),
            identifier: identifier.clone(),
            limits: limits.clone(),
            metrics: metrics.clone(),
            background: background.clone(),
        };
        let partner = settings.partner.clone();
        let sessions = Sessions::start(&backends, session_settings, &flows, partner);
        let rules = SiteRules {
            site: site.clone(),
            hierarchy: identifier.settings.hierarchy.clone(),
            partner_origins: settings
                .partner
                .iter()
                .flat_map(|it| it.origins.clone())
                .collect(),
            access_token_everywhere: identifier.settings.access_token_header,
            signer: signer.clone(),
        };
        let services = Services {
            site: site.clone(),
            keyring: keyring.clone(),
            cookies: cookies.clone(),
            sessions: sessions.clone(),
            jwts: Jwts::new(&backends, &sessions),
            members: Members::new(&backends, &sessions),
            quotas: Quotas::new(settings.quotas, &db, &background),
            receipts: Receipts::new(keyring.clone()),
            metrics: metrics.clone(),
        };
        let partner = settings.partner.map(Partner::new).transpose();
        Ok(Self {
            partner: partner.context("cannot set up HTTPS")?,
            relay: Relay::new(settings.relay, &services),
            logins: Logins::new(&backends, &sessions, &flows),
            accounts: Accounts::new(&backends, &sessions, &flows),
            hand_overs: (site.has_app_hosts()).then(|| HandOvers::new(&backends, &sessions)),
            access: Engine::new(rules, services, metrics.clone()),
            cookies,
            signer,
            // The space in its name keeps it apart from the operator's quotas.
            shared_link_quota: SharedLinkQuota(Quota::new(
                "links made",
                limits.settings().links,
                &db,
                &background,
            )),
            site,
            branding,
            languages: settings.locales.languages,
            server,
            session_settings,
            db,
            keyring,
            supabase: OptionalSupabase {
                client: supabase,
                providers,
                background: background.clone(),
            },
            sessions,
            flows,
            limits,
            metrics,
            background,
        })
    }

    /// Finishes the background work. Call this after the last request.
    pub async fn finish(&self) {
        let background = tokio::time::timeout(BACKGROUND_PATIENCE, self.background.finished());
        let (written, _) = tokio::join!(self.sessions.flush_activity(), background);
        if let Err(outage) = written {
            tracing::warn!(%outage, "the latest activity was not written");
        }
    }
}
