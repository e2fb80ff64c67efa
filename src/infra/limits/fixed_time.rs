//! Answering a request for mail after a fixed time. Only an existing account makes Supabase wait
//! for its mail server, so the time that Supabase takes would reveal the account.

use std::time::Duration;

use tokio::{
    sync::oneshot,
    time::{Instant, sleep_until, timeout_at},
};

use super::Limits;
use crate::domain::refusal::Refusal;

impl Limits {
    /// Runs `send` in the background, and waits for the failure delay or `at_least`. Only a refusal
    /// that the visitor may be told ends the wait early.
    pub async fn in_fixed_time(
        &self,
        at_least: Duration,
        send: impl Future<Output = Option<Refusal>> + Send + 'static,
    ) -> Result<(), Refusal> {
        let answer_at = Instant::now() + self.settings.failure_delay.max(at_least);
        let (sender, receiver) = oneshot::channel();
        self.background
            .spawn(async move { _ = sender.send(send.await) });
        if let Ok(Ok(Some(refusal))) = timeout_at(answer_at, receiver).await {
            return Err(refusal);
        }
        sleep_until(answer_at).await;
        Ok(())
    }
}
