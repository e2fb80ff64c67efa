//! How long one request may wait for limits. All its waits share that time, so that its answer
//! comes before nginx's timeout however many limits it passes.
//!
//! Like a tracing span, the patience goes with the request's task, since only the two ends of a long
//! chain of calls care about it.

use std::time::Duration;

use tokio::time::{Instant, sleep};
use tokio_util::sync::CancellationToken;

use crate::domain::refusal::Refusal;

/// Long enough for a school class that logs in at once, and within nginx's timeout.
pub(super) const LONGEST_WAIT: Duration = Duration::from_secs(30);

tokio::task_local! {
    static CURRENT: Patience;
}

#[derive(Clone)]
pub struct Patience {
    ends_at: Instant,
    /// A hash by which the sender is known again, if they are told to come back.
    pub(super) sender: Option<Vec<u8>>,
    gone: CancellationToken,
}

impl Patience {
    pub fn of_sender(sender: Vec<u8>) -> Self {
        Self::starting_now(Some(sender))
    }

    fn starting_now(sender: Option<Vec<u8>>) -> Self {
        Self {
            ends_at: Instant::now() + LONGEST_WAIT,
            sender,
            gone: CancellationToken::new(),
        }
    }

    /// Ends every wait once `gone` is cancelled.
    pub fn until(self, gone: CancellationToken) -> Self {
        Self { gone, ..self }
    }

    /// The patience for a wait that has to end within `time`.
    pub(super) fn at_most(self, time: Duration) -> Self {
        let ends_at = self.ends_at.min(Instant::now() + time);
        Self { ends_at, ..self }
    }

    /// Runs `request` with this patience.
    pub fn scope<F: Future>(self, request: F) -> impl Future<Output = F::Output> {
        CURRENT.scope(self, request)
    }

    /// Outside a [`Self::scope`], each wait has the whole time.
    pub(super) fn current() -> Self {
        let scoped = CURRENT.try_with(Self::clone);
        scoped.unwrap_or_else(|_| Self::starting_now(None))
    }

    pub(super) fn left(&self) -> Duration {
        self.ends_at.saturating_duration_since(Instant::now())
    }

    /// Refuses as soon as the client has gone, so that its place goes to another.
    pub(super) async fn sleep(&self, time: Duration) -> Result<(), Refusal> {
        let slept = self.gone.run_until_cancelled(sleep(time)).await;
        slept.ok_or(Refusal::Busy { retry_after: time })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const TEN_SECONDS: Duration = Duration::from_secs(10);

    #[tokio::test(start_paused = true)]
    async fn the_waits_of_one_request_share_its_time() {
        let request = async {
            Patience::current().sleep(TEN_SECONDS).await.unwrap();
            Patience::current().left()
        };
        let left = Patience::of_sender(Vec::new()).scope(request).await;
        assert_eq!(left, LONGEST_WAIT - TEN_SECONDS);
        assert_eq!(Patience::current().left(), LONGEST_WAIT);
    }

    #[tokio::test(start_paused = true)]
    async fn a_patience_can_only_be_shortened() {
        let shortened = Patience::current().at_most(TEN_SECONDS);
        assert_eq!(shortened.at_most(LONGEST_WAIT).left(), TEN_SECONDS);
    }

    #[tokio::test(start_paused = true)]
    async fn a_wait_ends_when_the_client_goes() {
        let gone = CancellationToken::new();
        let patience = Patience::current().until(gone.clone());
        let (slept, ()) = tokio::join!(patience.sleep(TEN_SECONDS), async { gone.cancel() });
        assert!(slept.is_err());
        assert_eq!(patience.left(), LONGEST_WAIT);
    }
}
