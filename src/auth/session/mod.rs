//! Sessions: encrypted in Postgres, cached in memory, refreshed in time and revoked everywhere.

mod activity;
mod browser;
mod contents;
mod id;
mod lease;
mod lifecycle;
mod lookup;
mod new_id;
mod personal_token;
mod recheck;
mod refresh;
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
pub use lifecycle::NewSession;
use moka::sync::Cache;
use parking_lot::Mutex;
pub use personal_token::{LONGEST_TOKEN_NAME, MOST_TOKENS, NewToken};
use session_metrics::SessionMetrics;
use slot::SessionState;
pub use slot::activity_lag;
pub use step_up::SteppedUp;
#[cfg(test)]
pub use successor::Successor;
pub use watch::SessionWatch;
use watch::Watchers;

use super::cache::{Rechecks, RevocationListener, SlotCache, lru};
use crate::{
    auth::{Backends, Identifier},
    domain::keyring::Keyring,
    infra::{
        config::{FlowSettings, PartnerSettings, SessionSettings},
        db::{Db, SessionKey},
        limits::Limits,
        metrics::Metrics,
        supabase::Supabase,
        tasks::{Background, SingleFlight},
    },
};

const REPLACED_KEPT_FOR: Duration = Duration::from_secs(60);

pub struct Sessions {
    pub settings: SessionSettings,
    /// How long a session lasts with "remember me", if that is offered.
    remember_me: Option<Duration>,
    /// The longest life of a personal token, if those are offered.
    personal_tokens: Option<Duration>,
    partner: Option<Arc<PartnerSettings>>,
    db: Db,
    keyring: Arc<Keyring>,
    supabase: Option<Arc<Supabase>>,
    identifier: Arc<Identifier>,
    limits: Limits,
    metrics: Arc<Metrics>,
    background: Background,
    cache: SlotCache<SessionKey, Mutex<SessionState>>,
    /// The ids that this instance has replaced, which Postgres learns a moment later.
    replaced: Cache<SessionKey, ()>,
    /// Other layers learn from the listener whether Postgres and its notifications work.
    pub revocations: RevocationListener,
    pub(super) rechecks: Rechecks,
    activity: Activity,
    watchers: Watchers,
    refreshes: SingleFlight<u64>,
    overdue_rechecks: SingleFlight<u64>,
    session_metrics: SessionMetrics,
}

impl Sessions {
    /// Also starts the tasks that listen for revocations and write activity.
    pub fn start(
        backends: &Backends,
        settings: SessionSettings,
        flows: &FlowSettings,
        partner: Option<Arc<PartnerSettings>>,
    ) -> Arc<Self> {
        let background = &backends.background;
        let slots = lru(settings.cache_size).time_to_idle(settings.idle_timeout);
        let sessions = Arc::new(Self {
            settings,
            remember_me: flows.remember_me,
            personal_tokens: flows.personal_tokens,
            partner,
            db: backends.db.clone(),
            keyring: backends.keyring.clone(),
            supabase: backends.supabase.clone(),
            identifier: backends.identifier.clone(),
            limits: backends.limits.clone(),
            metrics: backends.metrics.clone(),
            background: background.clone(),
            cache: SlotCache::new(slots.build(), background),
            replaced: Cache::builder().time_to_live(REPLACED_KEPT_FOR).build(),
            revocations: RevocationListener::default(),
            rechecks: Rechecks::new(settings.recheck, &backends.metrics.rechecks, background),
            activity: Activity::default(),
            watchers: Watchers::default(),
            refreshes: SingleFlight::new(background),
            overdue_rechecks: SingleFlight::new(background),
            session_metrics: SessionMetrics::new(background),
        });
        tokio::spawn(Arc::clone(&sessions).follow_revocations());
        tokio::spawn(Arc::clone(&sessions).keep_writing_activity());
        sessions
    }

    /// How many slots this instance's cache holds.
    pub fn cached(&self) -> u64 {
        self.cache.slots.run_pending_tasks();
        self.cache.slots.entry_count()
    }

    async fn follow_revocations(self: Arc<Self>) {
        let uncache = |changed| match changed {
            Some(key) => self.uncache(&[key]),
            None => self.uncache_all(),
        };
        self.revocations.run(&self.db, uncache).await;
    }
}
