use std::time::{Duration, Instant};

/// How long the kit waits for anything. Generous, since only a failing test uses it up.
pub const PATIENCE: Duration = Duration::from_secs(60);

pub(crate) const POLL_INTERVAL: Duration = Duration::from_millis(25);
const LONGEST_POLL_INTERVAL: Duration = Duration::from_millis(100);

/// Waits until `condition` holds, and panics with `what` if it never does.
pub async fn eventually(what: &str, mut condition: impl AsyncFnMut() -> bool) {
    eventually_some(what, async || condition().await.then_some(())).await;
}

/// Waits until `attempt` gives a value, and panics with `what` if it never does.
pub async fn eventually_some<T>(what: &str, mut attempt: impl AsyncFnMut() -> Option<T>) -> T {
    let started = Instant::now();
    loop {
        if let Some(value) = attempt().await {
            return value;
        }
        let waited = started.elapsed();
        assert!(
            waited < PATIENCE,
            "waited {PATIENCE:?} in vain until {what}"
        );
        // An attempt is often a request or a query, so a long wait polls less often.
        tokio::time::sleep((waited / 20).clamp(POLL_INTERVAL, LONGEST_POLL_INTERVAL)).await;
    }
}

/// Runs `work` without holding up the test's other tasks.
pub(crate) async fn unblock<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> T {
    match tokio::task::spawn_blocking(work).await {
        Ok(value) => value,
        Err(error) => std::panic::resume_unwind(error.into_panic()),
    }
}
