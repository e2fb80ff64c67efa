//! Keeps checking whether a connection may stay open.

use std::{cell::Cell, pin::pin, rc::Rc, sync::Arc, time::Duration};

use super::{
    Ending, Full, Relay, RelayedCaller, Ticket, handshake::Handshake, permits::ConnectionPermit,
    renewal::Renewal,
};
use crate::infra::clock;

/// A cached answer is trusted for four seconds, and a revocation must take effect within five.
const CHECK_EVERY: Duration = Duration::from_millis(500);

/// Watches over one connection, which the relay or the nginx module carries.
pub struct Guard {
    relay: Arc<Relay>,
    handshake: Handshake,
    renewal: Option<Renewal>,
    /// Whether routine endings apply. A download, which cannot go on elsewhere, is left to finish.
    reconnects: bool,
    /// Set when the client sends a data frame.
    pub(super) activity: Rc<Cell<bool>>,
    _permit: Option<ConnectionPermit>,
}

impl Guard {
    pub fn new(relay: &Arc<Relay>, caller: RelayedCaller, app_has_token: bool) -> Self {
        Self {
            _permit: None,
            renewal: caller.renewal(app_has_token, clock::now(), rand::random()),
            handshake: Handshake::new(caller, relay),
            relay: Arc::clone(relay),
            reconnects: false,
            activity: Rc::default(),
        }
    }

    /// For a connection that the relay carries. It counts against the limits until the guard is dropped.
    pub fn with_permit(
        relay: &Arc<Relay>,
        Ticket { caller, .. }: Ticket,
        user: &[u8],
        app_has_token: bool,
    ) -> Result<Self, Full> {
        Ok(Self {
            _permit: Some(relay.permits.take(caller.owner(user))?),
            ..Self::new(relay, caller, app_has_token)
        })
    }

    /// Marks a WebSocket or an event stream, whose client reconnects. At most one routine ending follows.
    pub fn expect_reconnect(&mut self) {
        self.reconnects = true;
    }

    /// Runs `work` for as long as the connection may stay open. It is paused during each check, so nothing
    /// passes while there is doubt.
    pub async fn over<T>(&mut self, work: impl Future<Output = T>) -> Result<T, Ending> {
        let mut work = pin!(work);
        loop {
            tokio::select! {
                biased;
                () = self.next_check() => self.check().await?,
                done = &mut work => return Ok(done),
            }
        }
    }

    /// Waits until a check is due.
    pub async fn next_check(&mut self) {
        let renewal = self.renewal.filter(|_| self.reconnects);
        let now = clock::now();
        let sooner = [
            renewal.map(|it| it.wait(now)),
            self.handshake.grace_left(now),
        ];
        let sooner = sooner.into_iter().flatten();
        let wait = sooner.fold(CHECK_EVERY, Duration::min);
        let _ = tokio::time::timeout(wait, self.handshake.changed(&self.relay)).await;
    }

    pub async fn check(&mut self) -> Result<(), Ending> {
        if self.activity.take() {
            self.handshake.note_activity();
        }
        let token = self.handshake.confirm(&self.relay).await?;
        let is_due = |renewal: Renewal| renewal.is_due(token, clock::now());
        let routine = match self.relay.stopping.is_cancelled() {
            true => Ending::Shutdown,
            false if self.renewal.is_some_and(is_due) => Ending::TokenExpiring,
            false => return Ok(()),
        };
        match std::mem::take(&mut self.reconnects) {
            true => Err(routine),
            false => Ok(()),
        }
    }

    /// Whether only the outage grace keeps the connection open, and that will be over within `time`.
    pub fn grace_ends_within(&self, time: Duration) -> bool {
        let left = self.handshake.grace_left(clock::now());
        left.is_some_and(|left| left <= time)
            && self
                .relay
                .sessions
                .revocations
                .postgres_down_for()
                .is_some()
    }

    pub fn record(&self, ending: Ending) {
        tracing::debug!(reason = ending.reason(), "a connection ends");
        self.relay.closes.count(ending);
    }
}
