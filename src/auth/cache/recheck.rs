//! When Supabase is asked whether a cached session or JWT is still valid, and how many at a time.

use std::{
    sync::Arc,
    time::{Duration, SystemTime},
};

use tokio::{
    sync::Semaphore,
    time::{Instant, timeout_at},
};

use crate::{
    domain::outage::Outage,
    infra::{
        metrics::{Counters, RecheckOutcome},
        tasks::Background,
    },
};

/// How long a request waits for a recheck that is overdue. After that the request passes.
pub const RECHECK_PATIENCE: Duration = Duration::from_secs(1);
/// How many rechecks one instance makes at a time in the background.
const AT_ONCE: usize = 64;

#[derive(Clone, Copy)]
pub struct RecheckTime {
    pub due_at: SystemTime,
    pub every: Duration,
}

impl RecheckTime {
    /// `age` is the time since the latest recheck.
    pub fn new(every: Duration, age: Duration, now: SystemTime) -> Self {
        Self {
            due_at: now + every - age,
            every,
        }
    }

    pub fn is_due(&self, now: SystemTime) -> bool {
        now >= self.due_at
    }

    /// Only an idle session or JWT gets this far, since one in use is rechecked when that is due.
    pub fn is_overdue(&self, now: SystemTime) -> bool {
        now >= self.due_at + self.every / 2
    }
}

/// Runs and counts the rechecks of sessions and JWTs, under one limit.
#[derive(Clone)]
pub struct Rechecks {
    every: Duration,
    permits: Arc<Semaphore>,
    outcomes: Counters<RecheckOutcome>,
    background: Background,
}

impl Rechecks {
    pub fn new(
        every: Duration,
        outcomes: &Counters<RecheckOutcome>,
        background: &Background,
    ) -> Self {
        Self {
            every,
            permits: Arc::new(Semaphore::new(AT_ONCE)),
            outcomes: outcomes.clone(),
            background: background.clone(),
        }
    }

    /// One task works through the batch. It makes each recheck's future, which is large, only once
    /// it has a permit. An item that has none when its next recheck is due counts as failed.
    pub fn start<T, F>(&self, batch: Vec<T>, recheck: impl Fn(T) -> F + Send + 'static)
    where
        T: Send + 'static,
        F: Future<Output = ()> + Send + 'static,
    {
        if batch.is_empty() {
            return;
        }
        let (rechecks, deadline) = (self.clone(), Instant::now() + self.every);
        self.background.spawn_untracked(async move {
            for item in batch {
                let permit = Arc::clone(&rechecks.permits).acquire_owned();
                let Ok(Ok(permit)) = timeout_at(deadline, permit).await else {
                    rechecks.outcomes.count(RecheckOutcome::Failed);
                    continue;
                };
                let recheck = Box::pin(recheck(item));
                rechecks.background.spawn_untracked(async move {
                    recheck.await;
                    drop(permit);
                });
            }
        });
    }

    pub fn count(&self, outcome: Result<RecheckOutcome, Outage>) {
        self.outcomes.count(outcome.unwrap_or_else(|outage| {
            tracing::debug!(%outage, "a recheck failed; the session or JWT is kept");
            RecheckOutcome::Failed
        }));
    }
}

#[cfg(test)]
mod tests {
    use parking_lot::Mutex;
    use tokio::time::sleep;

    use super::*;
    use crate::infra::metrics::Metrics;

    #[tokio::test(start_paused = true)]
    async fn batches_share_one_limit_and_what_waits_for_a_whole_interval_fails() {
        let outcomes = Metrics::new(&Default::default()).rechecks;
        let second = Duration::from_secs(1);
        let rechecks = Rechecks::new(25 * second, &outcomes, &Background::on_this_runtime());
        let (start, made_at) = (Instant::now(), Arc::new(Mutex::new(Vec::new())));
        for _ in 0..2 {
            let made_at = Arc::clone(&made_at);
            rechecks.start(vec![(); 2 * AT_ONCE], move |()| {
                made_at.lock().push(start.elapsed().as_secs());
                sleep(10 * second)
            });
        }
        sleep(60 * second).await;
        assert_eq!(
            *made_at.lock(),
            [0, 10, 20].map(|at| [at; AT_ONCE]).concat()
        );
        assert_eq!(
            outcomes.counter(&RecheckOutcome::Failed).get(),
            AT_ONCE as u64
        );
    }
}
