//! Roles on resources: the member function's answers, each kept for a few seconds.

mod permits;

use std::{
    sync::{Arc, OnceLock},
    time::Duration,
};

use permits::QueryPermits;
use tokio::time::timeout;
use uuid::Uuid;

use super::{
    cache::{Cached, Freshness, SlotCache, TRUSTED_FOR, Validity, lru},
    session::Sessions,
};
use crate::{
    auth::Backends,
    domain::{
        identity::Resource,
        outage::{Outage, Part},
    },
    infra::{
        clock,
        db::Db,
        metrics::{Counters, MemberOutcome},
    },
};

/// Covers the wait for a permit and the query, so that a request has its 503 within three seconds.
const PATIENCE: Duration = Duration::from_millis(2500);

/// `None` for someone who is no member.
type Role = Option<Arc<str>>;

/// A slot is stamped when it enters the cache, filled once, and replaced when it is stale. So a warm
/// look-up takes no lock, and no request waits for a query from before a change.
type RoleState = Cached<OnceLock<Role>>;

pub struct Members {
    /// A quoted name from the settings.
    function: String,
    db: Db,
    sessions: Arc<Sessions>,
    queries: Counters<MemberOutcome>,
    cache: SlotCache<(Uuid, Resource), RoleState>,
    permits: QueryPermits,
}

impl Members {
    /// `None` if the site has no member function.
    pub fn new(backends: &Backends, sessions: &Arc<Sessions>) -> Option<Arc<Self>> {
        let cache_size = sessions.settings.cache_size;
        let slots = lru(cache_size).time_to_live(TRUSTED_FOR);
        Some(Arc::new(Self {
            function: backends.identifier.settings.member_function.clone()?,
            db: backends.db.clone(),
            sessions: sessions.clone(),
            queries: backends.metrics.member_queries.clone(),
            cache: SlotCache::new(slots.build(), &backends.background),
            permits: QueryPermits::new(backends.db.pool_status().max_size, cache_size),
        }))
    }

    /// The user's role on the resource. An outage has no grace, since nothing announces most changes.
    pub async fn role(
        self: &Arc<Self>,
        user_id: Uuid,
        resource: &Resource,
    ) -> Result<Role, Outage> {
        let key = (user_id, resource.clone());
        if let Some(slot) = self.cache.slots.get(&key)
            && let Some(role) = current(&slot.state).and_then(OnceLock::get)
        {
            return Ok(role.clone());
        }
        // Boxed, so that the future of every request does not carry the rare path.
        Box::pin(self.role_slowly(key)).await
    }

    async fn role_slowly(self: &Arc<Self>, key: (Uuid, Resource)) -> Result<Role, Outage> {
        let empty = || Cached {
            value: OnceLock::new(),
            validity: Validity::Brief,
            stamp: self.sessions.revocations.stamp(Some(key.0)),
        };
        let slot = (self.cache).usable_slot(&key, |state| current(state).is_some(), empty);
        let (members, own_slot, (user_id, resource)) = (Arc::clone(self), Arc::clone(&slot), key);
        let query = async move {
            let role = members.query(user_id, &resource).await?;
            own_slot.state.value.get_or_init(|| role);
            Ok(())
        };
        let fill = (self.cache).fill(&slot, |state| state.value.get().is_some(), query);
        timeout(PATIENCE, fill).await.map_err(|_| too_slow())??;
        Ok(slot.state.value.get().cloned().flatten())
    }

    async fn query(&self, user_id: Uuid, Resource { kind, id }: &Resource) -> Result<Role, Outage> {
        let Ok(Some(_permits)) = timeout(PATIENCE, self.permits.take(user_id)).await else {
            self.queries.count(MemberOutcome::NoTurn);
            return Err(too_slow());
        };
        let statement = self.sessions.revocations.statement_kind();
        let role = (self.db).role_on(&self.function, user_id, kind, id, statement);
        let (outcome, role) = match role.await {
            Ok(Some(role)) => (MemberOutcome::Member, Ok(Some(role.into()))),
            Ok(None) => (MemberOutcome::NotAMember, Ok(None)),
            Err(error) if error.is_unreadable_value() => {
                tracing::debug!(%error, "the member function cannot read an id");
                (MemberOutcome::UnreadableId, Ok(None))
            }
            Err(error) => {
                let cause = format!("the member function failed: {error}");
                (
                    MemberOutcome::Failed,
                    Err(Outage::new(Part::Postgres, cause)),
                )
            }
        };
        self.queries.count(outcome);
        role
    }
}

fn current(state: &RoleState) -> Option<&OnceLock<Role>> {
    state.get(Freshness::Current, clock::now())
}

fn too_slow() -> Outage {
    Outage::new(Part::Postgres, "the member function did not answer in time")
}
