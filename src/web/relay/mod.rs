//! Carries WebSockets and event streams from nginx to the app, so that it can end them.
//!
//! A connection stays open only while the identity headers of its handshake are true. Its client then reconnects,
//! and nginx checks it anew, so the relay knows nothing of terms.

pub mod app;
mod caller;
mod guard;
mod handshake;
mod permits;
mod pump;
mod refusal;
mod renewal;
pub mod signature;
mod target;
mod ticket;
mod tunnel;

use std::sync::Arc;

pub use caller::{RelayCredential, RelayedCaller};
pub use guard::Guard;
use permits::ConnectionPermits;
pub use permits::Full;
pub use refusal::RelayRefusal;
pub use ticket::Ticket;
use tokio_util::sync::CancellationToken;
pub use tunnel::Tunnel;
pub use vestibule_common::ending::Ending;
use vestibule_common::frames;

use crate::{
    access::Services,
    auth::{jwt::Jwts, members::Members, session::Sessions},
    infra::{config::RelaySettings, metrics::Counters},
};

pub struct Relay {
    settings: RelaySettings,
    sessions: Arc<Sessions>,
    jwts: Option<Arc<Jwts>>,
    members: Option<Arc<Members>>,
    closes: Counters<Ending>,
    refusals: Counters<RelayRefusal>,
    permits: Arc<ConnectionPermits>,
    stopping: CancellationToken,
}

impl Relay {
    pub fn new(settings: RelaySettings, services: &Services) -> Arc<Self> {
        let gauge = services.metrics.relay_connections.clone();
        let registry = &services.metrics.registry;
        Arc::new(Self {
            permits: ConnectionPermits::new(&settings, gauge).into(),
            settings,
            sessions: services.sessions.clone(),
            jwts: services.jwts.clone(),
            members: services.members.clone(),
            closes: registry.counters("relay_closes", "reason", "Relayed connections that ended"),
            refusals: registry.counters(
                "relay_refusals",
                "reason",
                "Connections that the relay refused",
            ),
            stopping: CancellationToken::new(),
        })
    }

    pub fn settings(&self) -> &RelaySettings {
        &self.settings
    }

    /// Has every WebSocket and event stream reconnect.
    pub fn stop(&self) {
        self.stopping.cancel();
    }

    /// Waits until the instance stops.
    pub async fn stopping(&self) {
        self.stopping.cancelled().await;
    }
}
