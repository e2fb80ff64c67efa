//! The running service: its parts, put together from the settings.

use std::{sync::Arc, time::Duration};

use anyhow::Context;

use crate::{
    accounts::Accounts,
    bearer::{Jwts, Signer},
    config::{Branding, ServerSettings, SessionSettings, Settings, Site},
    db::Db,
    keyring::Keyring,
    limits::Limits,
    login::Logins,
    metrics::Metrics,
    session::{self, Identifier, Sessions},
    supabase::Supabase,
    tasks::Background,
};

/// How long a shutdown waits for refreshes and for logouts at Supabase.
const BACKGROUND_PATIENCE: Duration = Duration::from_secs(7);

pub struct Service {
    pub site: Site,
    pub branding: Branding,
    pub server: ServerSettings,
    pub session_settings: SessionSettings,
    pub db: Db,
    pub keyring: Arc<Keyring>,
    pub supabase: Option<Arc<Supabase>>,
    pub identifier: Arc<Identifier>,
    pub sessions: Arc<Sessions>,
    pub logins: Logins,
    pub jwts: Option<Jwts>,
    pub signer: Option<Signer>,
    pub metrics: Arc<Metrics>,
    background: Background,
}

impl Service {
    pub fn start(settings: Settings, db: Db) -> anyhow::Result<Self> {
        let Settings {
            site,
            branding,
            server,
            sessions: session_settings,
            ..
        } = settings;
        let cache_size = session_settings.cache_size;
        let keyring = Arc::new(settings.keyring);
        let metrics = Arc::new(Metrics::new());
        let background = Background::on_this_runtime();
        let limits = Limits::new(db.clone(), settings.limits, settings.supabase.as_ref());
        let supabase = settings
            .supabase
            .map(Supabase::new)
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
            .then(|| Signer::new(&keyring, site.origin.clone(), cache_size));

        let sessions = Sessions::start(session::Parts {
            settings: session_settings,
            db: db.clone(),
            keyring: keyring.clone(),
            supabase: supabase.clone(),
            identifier: identifier.clone(),
            limits: limits.clone(),
            metrics: metrics.clone(),
            background: background.clone(),
        });
        let logins = Logins {
            db: db.clone(),
            supabase: supabase.clone(),
            accounts: Accounts::new(db.clone(), keyring.clone()),
            identifier: identifier.clone(),
            sessions: sessions.clone(),
            limits,
            lifetime: session_settings.into(),
            settings: settings.journeys,
            keyring: keyring.clone(),
            background: background.clone(),
            metrics: metrics.clone(),
        };
        Ok(Self {
            jwts: supabase
                .clone()
                .map(|supabase| Jwts::new(supabase, identifier.clone(), cache_size)),
            signer: signer.transpose()?,
            site,
            branding,
            server,
            session_settings,
            db,
            keyring,
            supabase,
            identifier,
            sessions,
            logins,
            metrics,
            background,
        })
    }

    /// For after the last request.
    pub async fn finish(&self) {
        let background = tokio::time::timeout(BACKGROUND_PATIENCE, self.background.finished());
        let (written, _) = tokio::join!(self.sessions.flush_activity(), background);
        if let Err(outage) = written {
            tracing::warn!(%outage, "the latest activity was not written");
        }
    }
}
