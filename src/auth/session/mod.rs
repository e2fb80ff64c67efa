//! Sessions: encrypted in Postgres, cached in memory, refreshed in time and revoked everywhere.

mod activity;
mod browser;
mod contents;
mod devices;
mod epochs;
#[cfg(test)]
mod formats;
mod id;
mod identify;
mod lease;
mod lifecycle;
mod lookup;
mod new_id;
mod personal_token;
mod recheck;
mod recheck_time;
mod refresh;
mod revocations;
mod session_metrics;
mod slot;
mod step_up;
mod successor;
mod watch;

use std::{sync::Arc, time::Duration};

use activity::Activity;
pub use browser::Browser;
pub use contents::{Contents, IssuedSession, Session};
pub use id::{Carrier, SessionId};
pub use identify::Identifier;
pub use lifecycle::NewSession;
use moka::{policy::EvictionPolicy, sync::Cache};
pub use personal_token::{LONGEST_TOKEN_NAME, MOST_TOKENS, NewToken};
pub use recheck_time::{RECHECK_PATIENCE, RecheckTime};
pub use revocations::{Mark, RevocationListener};
use session_metrics::SessionMetrics;
use slot::Slot;
pub use step_up::SteppedUp;
use tokio::sync::Semaphore;
pub use watch::Watch;
use watch::Watchers;

use crate::{
    domain::keyring::Keyring,
    infra::{
        config::{PartnerSettings, SessionSettings},
        db::{Db, SessionKey},
        limits::Limits,
        metrics::Metrics,
        supabase::Supabase,
        tasks::{Background, SingleFlight},
    },
};

const REPLACED_KEPT_FOR: Duration = Duration::from_secs(60);

/// What sessions depend on.
pub struct SessionParts {
    pub settings: SessionSettings,
    /// How long a session lasts with "remember me", if that is offered.
    pub remember_me: Option<Duration>,
    /// The longest life of a personal token, if those are offered.
    pub personal_tokens: Option<Duration>,
    pub partner: Option<Arc<PartnerSettings>>,
    pub db: Db,
    pub keyring: Arc<Keyring>,
    pub supabase: Option<Arc<Supabase>>,
    pub identifier: Arc<Identifier>,
    pub limits: Limits,
    pub metrics: Arc<Metrics>,
    pub background: Background,
}

pub struct Sessions {
    parts: SessionParts,
    cache: Cache<SessionKey, Arc<Slot>>,
    /// The ids that this instance has replaced, which Postgres learns a moment later.
    replaced: Cache<SessionKey, ()>,
    pub revocations: RevocationListener,
    activity: Activity,
    watchers: Watchers,
    /// All by slot and not by key: a request that comes after a revocation must not share the
    /// answer of a query that began before it.
    reads: SingleFlight<u64>,
    refreshes: SingleFlight<u64>,
    rechecks: SingleFlight<u64>,
    recheck_room: Semaphore,
    pub session_metrics: SessionMetrics,
}

impl Sessions {
    /// Also starts the tasks that follow revocations and write activity.
    pub fn start(parts: SessionParts) -> Arc<Self> {
        let cache = Cache::builder()
            .max_capacity(parts.settings.cache_size)
            // The default policy may decline to cache a new entry, such as a fresh login's.
            .eviction_policy(EvictionPolicy::lru())
            .time_to_idle(parts.settings.idle_timeout)
            .build();
        let sessions = Arc::new(Self {
            cache,
            replaced: Cache::builder().time_to_live(REPLACED_KEPT_FOR).build(),
            revocations: RevocationListener::default(),
            activity: Activity::default(),
            watchers: Watchers::default(),
            reads: SingleFlight::new(parts.background.clone()),
            refreshes: SingleFlight::new(parts.background.clone()),
            rechecks: SingleFlight::new(parts.background.clone()),
            recheck_room: Semaphore::new(recheck::AT_ONCE),
            session_metrics: SessionMetrics::new(parts.db.clone(), &parts.background),
            parts,
        });
        tokio::spawn(Arc::clone(&sessions).follow_feed());
        tokio::spawn(Arc::clone(&sessions).keep_writing_activity());
        sessions
    }

    pub fn cached(&self) -> u64 {
        self.cache.run_pending_tasks();
        self.cache.entry_count()
    }
}
