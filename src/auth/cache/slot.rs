//! One key's place in a cache.
//!
//! A slot enters the cache empty, before the query that fills it. So a query that overlaps the
//! slot's removal fills a slot that no later request can find. moka's own loader would insert its
//! result afterwards, and could bring a revoked session back.

use std::{
    hash::Hash,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
    time::Duration,
};

use moka::{
    Entry,
    policy::EvictionPolicy,
    sync::{Cache, CacheBuilder},
};
use tokio::time::Instant;

use super::{freshness::Freshness, revocations::RevocationListener};
use crate::{
    domain::outage::Outage,
    infra::tasks::{Background, SingleFlight},
};

/// A look-up may first share a query that began before it, and so need another.
const MOST_QUERIES: usize = 4;

/// A cache that takes every new entry. moka's default policy may decline one, such as a fresh login's.
pub fn lru<K, V>(capacity: u64) -> CacheBuilder<K, V, Cache<K, V>>
where
    K: Eq + Hash + Send + Sync + 'static,
    V: Clone + Send + Sync + 'static,
{
    CacheBuilder::new(capacity).eviction_policy(EvictionPolicy::lru())
}

pub struct Slot<S> {
    /// Shared work is keyed by this and not by the cache's key, so that a request which comes after
    /// a revocation never shares a query that began before it.
    pub serial: u64,
    pub state: S,
}

impl<S> Slot<S> {
    pub fn new(state: S) -> Arc<Self> {
        static SERIALS: AtomicU64 = AtomicU64::new(0);
        let serial = SERIALS.fetch_add(1, Relaxed);
        Arc::new(Self { serial, state })
    }
}

pub struct SlotCache<K, S> {
    pub slots: Cache<K, Arc<Slot<S>>>,
    queries: SingleFlight<u64>,
}

impl<K, S> SlotCache<K, S>
where
    K: Clone + Eq + Hash + Send + Sync + 'static,
    S: Send + Sync + 'static,
{
    pub fn new(slots: Cache<K, Arc<Slot<S>>>, background: &Background) -> Self {
        let queries = SingleFlight::new(background);
        Self { slots, queries }
    }

    /// The key's slot. If there is none, an `empty` one enters the cache.
    pub fn slot(&self, key: &K, empty: impl FnOnce() -> S) -> Arc<Slot<S>> {
        self.slots.get_with_by_ref(key, || Slot::new(empty()))
    }

    /// The key's slot if it `is_usable`. Otherwise an `empty` one takes its place.
    pub fn usable_slot(
        &self,
        key: &K,
        is_usable: impl FnOnce(&S) -> bool,
        empty: impl FnOnce() -> S,
    ) -> Arc<Slot<S>> {
        let entry = self.slots.entry_by_ref(key).and_upsert_with(|known| {
            let known = known.map(Entry::into_value);
            (known.filter(|it| is_usable(&it.state))).unwrap_or_else(|| Slot::new(empty()))
        });
        entry.into_value()
    }

    /// Waits for the slot's running query, or else starts `query`, which stores its answer in the slot.
    pub async fn fill(
        &self,
        slot: &Arc<Slot<S>>,
        is_filled: impl FnOnce(&S) -> bool + Send + 'static,
        query: impl Future<Output = Result<(), Outage>> + Send + 'static,
    ) -> Result<(), Outage> {
        let own_slot = Arc::clone(slot);
        let query = async move {
            // The previous query may have ended since the caller looked.
            if is_filled(&own_slot.state) {
                return Ok(());
            }
            query.await
        };
        self.queries.join(slot.serial, query).await
    }

    /// The slot's current answer, for which it is filled if need be. While Postgres does not answer,
    /// one within the outage `grace` will do. `answer` gives what the slot has of a given freshness.
    pub async fn read<A, Q>(
        &self,
        slot: &Arc<Slot<S>>,
        revocations: &RevocationListener,
        grace: Duration,
        answer: impl Fn(&S, Freshness) -> Option<A> + Copy + Send + 'static,
        query: impl Fn() -> Q,
    ) -> Result<A, Outage>
    where
        Q: Future<Output = Result<(), Outage>> + Send + 'static,
    {
        let start = Instant::now();
        let by_grace = || answer(&slot.state, Freshness::WithinGrace(grace));
        for _ in 0..MOST_QUERIES {
            if let Some(known) = answer(&slot.state, Freshness::Current)
                .or_else(|| answer(&slot.state, Freshness::ReadSince(start)))
                .or_else(|| revocations.is_cut_off().then(by_grace)?)
            {
                return Ok(known);
            }
            let is_filled = move |state: &S| answer(state, Freshness::Current).is_some();
            if let Err(outage) = self.fill(slot, is_filled, query()).await {
                return by_grace().ok_or(outage);
            }
        }
        Err(Outage::internal("no query has filled a slot of the cache"))
    }
}
