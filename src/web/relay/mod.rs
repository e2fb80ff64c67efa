//! Carries WebSockets and event streams from nginx to the app, so that it can end them.
//!
//! A connection stays open only while the identity headers of its handshake are true. Its client then reconnects,
//! and nginx checks it anew, so the relay knows nothing of terms.

pub mod app;
mod caller;
mod ending;
mod frames;
mod guard;
mod handshake;
mod permits;
mod pump;
mod renewal;
pub mod signature;
mod ticket;
mod tunnel;

use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    time::Duration,
};

pub use caller::{RelayCredential, RelayedCaller, fingerprint};
pub use ending::Ending;
pub use guard::Guard;
use permits::ConnectionPermits;
pub use permits::Full;
pub use ticket::Ticket;
pub use tunnel::Tunnel;

use crate::{
    auth::{jwt::Jwts, members::Members, session::Sessions},
    infra::{config::RelaySettings, metrics::Metrics},
};

/// What the relay depends on.
pub struct RelayParts {
    pub settings: RelaySettings,
    pub outage_grace: Duration,
    pub sessions: Arc<Sessions>,
    pub jwts: Option<Arc<Jwts>>,
    pub members: Option<Arc<Members>>,
    pub metrics: Arc<Metrics>,
}

pub struct Relay {
    parts: RelayParts,
    permits: Arc<ConnectionPermits>,
    is_stopping: AtomicBool,
}

impl Relay {
    pub fn new(parts: RelayParts) -> Arc<Self> {
        Arc::new(Self {
            permits: ConnectionPermits::new(
                &parts.settings,
                parts.metrics.relay_connections.clone(),
            )
            .into(),
            is_stopping: AtomicBool::new(false),
            parts,
        })
    }

    pub fn settings(&self) -> &RelaySettings {
        &self.parts.settings
    }

    /// Has every WebSocket and event stream reconnect.
    pub fn stop(&self) {
        self.is_stopping.store(true, Ordering::Relaxed);
    }
}
