//! Quotas: admitted requests per user, counted in Postgres.
//!
//! An instance has one query under way for a user and a quota. Requests that arrive meanwhile share
//! the next query, so no user fills the pool with queries that wait for one row.

use std::{
    collections::{BTreeMap, HashMap},
    sync::Arc,
    time::Duration,
};

use moka::sync::Cache;
use parking_lot::Mutex;
use tokio::{sync::oneshot, time::Instant};
use uuid::Uuid;

use crate::{
    domain::outage::Outage,
    infra::{
        config::{QuotaSettings, Rate},
        db::{Db, RateLimit, Statement},
        tasks::Background,
    },
};

/// How long a used-up quota is refused from memory, and for how many users at a time.
const REMEMBERED_FOR: Duration = Duration::from_secs(1);
const REMEMBERED_USERS: u64 = 10_000;

pub struct Quotas(BTreeMap<String, Arc<Quota>>);

impl Quotas {
    pub fn new(settings: QuotaSettings, db: &Db, background: &Background) -> Self {
        let quotas = settings.0.into_iter().map(|(name, rate)| {
            let quota = Quota::new(&name, rate, db, background);
            (name, quota)
        });
        Self(quotas.collect())
    }

    pub fn get(&self, name: &str) -> Option<&Arc<Quota>> {
        self.0.get(name)
    }
}

#[derive(Clone, Copy)]
pub enum Allowance {
    Admitted,
    UsedUp { retry_after: Duration },
}

type Waiter = oneshot::Sender<Result<Allowance, Outage>>;

pub struct Quota {
    pub name: Arc<str>,
    rate: Rate,
    db: Db,
    background: Background,
    /// The requests for each user's next query. A user is here while a task serves them.
    waiting: Mutex<HashMap<Uuid, Vec<Waiter>>>,
    full_until: Cache<Uuid, Instant>,
}

impl Quota {
    pub fn new(name: &str, rate: Rate, db: &Db, background: &Background) -> Arc<Self> {
        Arc::new(Self {
            name: name.into(),
            rate,
            db: db.clone(),
            background: background.clone(),
            waiting: Mutex::default(),
            full_until: Cache::builder()
                .max_capacity(REMEMBERED_USERS)
                .time_to_live(REMEMBERED_FOR)
                .build(),
        })
    }

    /// Counts one request, if there is room for it.
    pub async fn spend(self: &Arc<Self>, user: Uuid, kind: Statement) -> Result<Allowance, Outage> {
        let full_until = self.full_until.get(&user);
        if let Some(retry_after) =
            full_until.and_then(|at| at.checked_duration_since(Instant::now()))
        {
            return Ok(Allowance::UsedUp { retry_after });
        }
        let (waiter, answer) = oneshot::channel();
        if self.enqueue(user, waiter) {
            self.background.spawn(Arc::clone(self).serve(user, kind));
        }
        answer.await.map_err(Outage::internal)?
    }

    /// Adds a waiter, and returns true if no task serves this user yet.
    fn enqueue(&self, user: Uuid, waiter: Waiter) -> bool {
        let mut waiting = self.waiting.lock();
        let is_unserved = !waiting.contains_key(&user);
        waiting.entry(user).or_default().push(waiter);
        is_unserved
    }

    /// Takes all of the user's waiters. If there are none, the user's task must end.
    fn next_batch(&self, user: Uuid) -> Option<Vec<Waiter>> {
        let mut waiting = self.waiting.lock();
        let batch = std::mem::take(waiting.get_mut(&user)?);
        if batch.is_empty() {
            waiting.remove(&user);
            return None;
        }
        Some(batch)
    }

    async fn serve(self: Arc<Self>, user: Uuid, kind: Statement) {
        let limit = RateLimit::new(&["quota", &self.name, &user.to_string()], self.rate);
        while let Some(batch) = self.next_batch(user) {
            match self.db.spend_quota(&limit, batch.len(), kind).await {
                Ok((admitted, retry_after)) => {
                    if admitted < batch.len() {
                        self.full_until.insert(user, Instant::now() + retry_after);
                    }
                    let mut batch = batch.into_iter();
                    tell(batch.by_ref().take(admitted), Ok(Allowance::Admitted));
                    tell(batch, Ok(Allowance::UsedUp { retry_after }));
                }
                // Requests that arrived meanwhile share the error, or they would wait out a second
                // deadline.
                Err(error) => {
                    let later = self.waiting.lock().remove(&user).unwrap_or_default();
                    return tell(batch.into_iter().chain(later), Err(error.into()));
                }
            }
        }
    }
}

fn tell(waiters: impl Iterator<Item = Waiter>, answer: Result<Allowance, Outage>) {
    for waiter in waiters {
        let _ = waiter.send(answer.clone());
    }
}
