//! Work that outlives a request or is shared between requests.

use std::{
    collections::HashMap,
    hash::Hash,
    sync::Arc,
    time::{Duration, SystemTime},
};

use futures_util::{FutureExt, future::Shared};
use parking_lot::Mutex;
use tokio::{runtime::Handle, sync::oneshot, time::Instant};
use tokio_util::task::TaskTracker;

use super::clock;
use crate::domain::outage::Outage;

const RETRY_EVERY: Duration = Duration::from_millis(500);

/// Runs tasks on the main runtime, where neither a caller that hangs up nor a stopping worker
/// cancels them.
#[derive(Clone)]
pub struct Background {
    runtime: Handle,
    tasks: TaskTracker,
}

impl Background {
    pub fn on_this_runtime() -> Self {
        Self {
            runtime: Handle::current(),
            tasks: TaskTracker::new(),
        }
    }

    pub fn spawn(&self, task: impl Future<Output = ()> + Send + 'static) {
        self.tasks.spawn_on(task, &self.runtime);
    }

    /// Spawns a task that [`Self::finished`], and so a shutdown, does not wait for.
    pub fn spawn_untracked(&self, task: impl Future<Output = ()> + Send + 'static) {
        self.runtime.spawn(task);
    }

    pub async fn finished(&self) {
        self.tasks.close();
        self.tasks.wait().await;
    }
}

/// Repeats a write that must outlast an outage, until it succeeds or it is time to give up.
pub async fn retry<T, E, F>(give_up_at: Option<SystemTime>, attempt: impl Fn() -> F)
where
    F: Future<Output = Result<T, E>>,
{
    while attempt().await.is_err() && give_up_at.is_none_or(|at| clock::now() < at) {
        tokio::time::sleep(RETRY_EVERY).await;
    }
}

type SharedOutcome = Shared<oneshot::Receiver<Result<(), Outage>>>;

/// At most one background task per key. Callers that come while it runs share its outcome.
pub struct SingleFlight<K> {
    background: Background,
    running: Arc<Mutex<HashMap<K, SharedOutcome>>>,
}

impl<K: Copy + Eq + Hash + Send + 'static> SingleFlight<K> {
    pub fn new(background: &Background) -> Self {
        Self {
            background: background.clone(),
            running: Arc::default(),
        }
    }

    /// Starts `task` unless one runs for `key`. The task goes on whether or not the result is awaited.
    pub fn join<T>(&self, key: K, task: T) -> impl Future<Output = Result<(), Outage>> + use<K, T>
    where
        T: Future<Output = Result<(), Outage>> + Send + 'static,
    {
        let (sender, receiver) = oneshot::channel();
        let mut first = false;
        let shared = {
            let mut running = self.running.lock();
            let shared = running.entry(key).or_insert_with(|| {
                first = true;
                receiver.shared()
            });
            shared.clone()
        };
        if first {
            let running = Arc::clone(&self.running);
            self.background.spawn(async move {
                let outcome = task.await;
                running.lock().remove(&key);
                let _ = sender.send(outcome);
            });
        }
        shared.map(|outcome| outcome.map_err(Outage::internal)?)
    }
}

/// The latest answer to one question, asked by one caller at a time.
pub struct Memo<T>(tokio::sync::Mutex<Option<(Instant, T)>>);

impl<T> Default for Memo<T> {
    fn default() -> Self {
        Self(tokio::sync::Mutex::new(None))
    }
}

impl<T: Clone> Memo<T> {
    /// The remembered answer while it is younger than `keep_for` says, else a new one from `ask`.
    pub async fn get(
        &self,
        keep_for: impl FnOnce(&T) -> Duration,
        ask: impl Future<Output = T>,
    ) -> T {
        let mut remembered = self.0.lock().await;
        if let Some((at, answer)) = &*remembered
            && at.elapsed() < keep_for(answer)
        {
            return answer.clone();
        }
        let answer = ask.await;
        *remembered = Some((Instant::now(), answer.clone()));
        answer
    }
}
