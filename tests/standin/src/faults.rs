//! Ways for a request to go wrong, on demand.

use std::time::Duration;

use tokio::sync::watch;

use crate::Endpoint;

/// What happens to a request in place of the usual.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    /// Auth answers with this status and error code, and does nothing.
    Error(u16, &'static str),
    /// The gateway answers 401, as for a deleted API key.
    GatewayUnauthorized,
    /// A proxy on the way answers with this status and an HTML page.
    Html(u16),
    /// The request takes effect, but the caller gets this status and an HTML page.
    LostAnswer(u16),
    /// No answer ever comes, and nothing is done.
    Hang,
    /// The request is served as usual, after this long.
    Delay(Duration),
}

/// Holds one request until it is released or dropped. Later requests pass.
///
/// A request that has arrived takes effect even if its caller hangs up meanwhile.
#[derive(Debug)]
#[must_use = "dropping a gate opens it"]
pub struct Gate(watch::Receiver<bool>);

impl Gate {
    /// Waits until the request is being held. Panics after a minute. Needs a Tokio runtime.
    pub async fn arrived(&self) {
        let mut arrived = self.0.clone();
        tokio::time::timeout(
            Duration::from_secs(60),
            arrived.wait_for(|&arrived| arrived),
        )
        .await
        .expect("no request reached the gate within a minute")
        .expect("the gate was cleared before a request reached it");
    }

    /// Whether the request is being held.
    pub fn has_arrived(&self) -> bool {
        *self.0.borrow()
    }

    /// Lets the request go on.
    pub fn release(self) {}
}

/// The server's side of a [`Gate`].
pub struct Latch(watch::Sender<bool>);

impl Latch {
    pub async fn wait(self) {
        self.0.send_replace(true);
        self.0.closed().await;
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Moment {
    BeforeEffect,
    AfterEffect,
}

/// What is in store for one request.
pub struct Plan {
    pub fault: Option<Fault>,
    pub before: Option<Latch>,
    pub after: Option<Latch>,
}

#[derive(Default)]
pub struct Faults {
    pub once: Vec<(Endpoint, Fault)>,
    pub lasting: Vec<(Endpoint, Fault)>,
    latches: Vec<(Endpoint, Moment, Latch)>,
}

impl Faults {
    pub fn gate(&mut self, endpoint: Endpoint, moment: Moment) -> Gate {
        let (sender, receiver) = watch::channel(false);
        self.latches.push((endpoint, moment, Latch(sender)));
        Gate(receiver)
    }

    pub fn plan(&mut self, endpoint: Endpoint) -> Plan {
        let fault = match self.once.iter().position(|(on, _)| on.covers(endpoint)) {
            Some(index) => Some(self.once.remove(index)),
            None => self
                .lasting
                .iter()
                .rfind(|(on, _)| on.covers(endpoint))
                .copied(),
        };
        Plan {
            fault: fault.map(|(_, fault)| fault),
            before: self.take_latch(endpoint, Moment::BeforeEffect),
            after: self.take_latch(endpoint, Moment::AfterEffect),
        }
    }

    fn take_latch(&mut self, endpoint: Endpoint, moment: Moment) -> Option<Latch> {
        self.latches.retain(|(.., latch)| !latch.0.is_closed());
        let index = self
            .latches
            .iter()
            .position(|(on, at, _)| on.covers(endpoint) && *at == moment)?;
        Some(self.latches.remove(index).2)
    }
}
