//! Roles on resources: the member function's answers, each kept for a few seconds.

mod permits;

use std::{
    sync::{
        Arc, OnceLock,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
    time::Duration,
};

use moka::{policy::EvictionPolicy, sync::Cache};
use permits::QueryPermits;
use tokio::time::timeout;
use uuid::Uuid;

use super::session::Sessions;
use crate::{
    domain::{
        identity::Resource,
        outage::{Outage, Part},
    },
    infra::{
        db::Db,
        metrics::Outcomes,
        tasks::{Background, SingleFlight},
    },
};

/// From before the function is asked. A change must hold within five seconds.
const KEPT_FOR: Duration = Duration::from_secs(4);
/// For a turn and the query together, so that a request has its 503 within three seconds.
const PATIENCE: Duration = Duration::from_millis(2500);

/// `None` for someone who is no member.
type Role = Option<Arc<str>>;

#[derive(Clone, PartialEq, Eq, Hash)]
struct Question {
    user_id: Uuid,
    resource: Resource,
    /// After `reload_user` it is a new question, which no query from before can answer.
    epoch: u64,
}

/// Enters the cache empty, and one query fills it for all who wait. A failure leaves it empty.
struct RoleSlot {
    serial: u64,
    role: OnceLock<Role>,
}

impl RoleSlot {
    fn new() -> Arc<Self> {
        static SERIALS: AtomicU64 = AtomicU64::new(0);
        Arc::new(Self {
            serial: SERIALS.fetch_add(1, Relaxed),
            role: OnceLock::new(),
        })
    }
}

/// What members depend on.
pub struct MemberParts {
    /// A quoted name from the settings.
    pub function: String,
    pub cache_size: u64,
    pub db: Db,
    pub sessions: Arc<Sessions>,
    pub queries: Outcomes,
    pub background: Background,
}

pub struct Members {
    parts: MemberParts,
    cache: Cache<Question, Arc<RoleSlot>>,
    queries: SingleFlight<u64>,
    turns: QueryPermits,
}

impl Members {
    pub fn new(parts: MemberParts) -> Arc<Self> {
        Arc::new(Self {
            cache: Cache::builder()
                .max_capacity(parts.cache_size)
                .eviction_policy(EvictionPolicy::lru())
                .time_to_live(KEPT_FOR)
                .build(),
            queries: SingleFlight::new(parts.background.clone()),
            turns: QueryPermits::new(parts.db.pool_status().max_size, parts.cache_size),
            parts,
        })
    }

    /// The user's role on the resource. An outage has no grace, since nothing announces most changes.
    pub async fn role(
        self: &Arc<Self>,
        user_id: Uuid,
        resource: &Resource,
    ) -> Result<Role, Outage> {
        let question = Question {
            user_id,
            resource: resource.clone(),
            epoch: self.parts.sessions.revocations.epochs.of(user_id),
        };
        let slot = self.cache.get_with_by_ref(&question, RoleSlot::new);
        if slot.role.get().is_none() {
            // Boxed, so that the future of every request does not carry the rare path.
            Box::pin(self.fill(Arc::clone(&slot), question)).await?;
        }
        Ok(slot.role.get().cloned().flatten())
    }

    async fn fill(self: &Arc<Self>, slot: Arc<RoleSlot>, question: Question) -> Result<(), Outage> {
        let members = Arc::clone(self);
        let query = self.queries.join(slot.serial, async move {
            // The previous query may have landed since the caller looked.
            if slot.role.get().is_none() {
                let role = members.ask(&question).await?;
                slot.role.get_or_init(|| role);
            }
            Ok(())
        });
        timeout(PATIENCE, query).await.map_err(|_| too_slow())?
    }

    async fn ask(
        &self,
        Question {
            user_id, resource, ..
        }: &Question,
    ) -> Result<Role, Outage> {
        let MemberParts {
            function,
            db,
            sessions,
            queries,
            ..
        } = &self.parts;
        let Ok(Some(_turn)) = timeout(PATIENCE, self.turns.take(*user_id)).await else {
            queries.count("no_turn");
            return Err(too_slow());
        };
        let (Resource { kind, id }, statement) = (resource, sessions.revocations.statement_kind());
        let (outcome, role) = match db.role_on(function, *user_id, kind, id, statement).await {
            Ok(Some(role)) => ("member", Ok(Some(role.into()))),
            Ok(None) => ("not_a_member", Ok(None)),
            Err(error) if error.is_unreadable_value() => {
                tracing::debug!(%error, "the member function cannot read an id");
                ("unreadable_id", Ok(None))
            }
            Err(error) => {
                let cause = format!("the member function failed: {error}");
                ("failed", Err(Outage::new(Part::Postgres, cause)))
            }
        };
        queries.count(outcome);
        role
    }
}

fn too_slow() -> Outage {
    Outage::new(Part::Postgres, "the member function did not answer in time")
}
