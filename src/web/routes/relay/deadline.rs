//! How long the app has for the head of its answer.

use std::{cell::Cell, rc::Rc, time::Duration};

use futures_util::{Stream, StreamExt, stream};
use tokio::time::{Instant, interval_at};

/// The time is counted in this many steps.
const STEPS: u32 = 50;

/// Like nginx's own timeout, this deadline does not run while a slow client is waited for.
pub struct Deadline {
    step: Duration,
    awaits_body: Rc<Cell<bool>>,
}

impl Deadline {
    pub fn after(time: Duration) -> Self {
        Self {
            step: time / STEPS,
            awaits_body: Rc::default(),
        }
    }

    pub fn pausing_for<S: Stream + Unpin>(
        &self,
        mut body: S,
    ) -> impl Stream<Item = S::Item> + use<S> {
        let awaits_body = Rc::clone(&self.awaits_body);
        stream::poll_fn(move |context| {
            let next = body.poll_next_unpin(context);
            awaits_body.set(next.is_pending());
            next
        })
    }

    /// `None` if the time runs out first.
    pub async fn over<T>(&self, work: impl Future<Output = T>) -> Option<T> {
        tokio::select! {
            done = work => Some(done),
            () = self.run_out() => None,
        }
    }

    async fn run_out(&self) {
        let (mut steps, mut used) = (interval_at(Instant::now() + self.step, self.step), 0);
        while used < STEPS {
            steps.tick().await;
            used += u32::from(!self.awaits_body.get());
        }
    }
}

#[cfg(test)]
mod tests {
    use std::future::pending;

    use tokio::time::sleep;

    use super::*;

    #[tokio::test]
    async fn the_wait_for_a_slow_upload_does_not_count() {
        for upload in [Duration::ZERO, Duration::from_millis(300)] {
            let (deadline, began) = (Deadline::after(Duration::from_millis(50)), Instant::now());
            let body = deadline.pausing_for(Box::pin(stream::once(sleep(upload))));
            let silent_app = async {
                body.count().await;
                pending::<()>().await;
            };
            assert_eq!(deadline.over(silent_app).await, None);
            assert!(began.elapsed() >= upload);
        }
    }
}
