//! Carries WebSockets and event streams from nginx to the app, so that it can end them.
//!
//! A connection lives only while the headers of its handshake are true. Its client then reconnects,
//! and nginx checks it anew, so the relay knows nothing of terms.

pub mod app;
mod ending;
mod frames;
mod guard;
mod handshake;
mod holder;
mod pump;
mod renewal;
mod seats;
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

pub use ending::Ending;
pub use guard::Guard;
pub use holder::{Credential, Holder, fingerprint};
pub use seats::Full;
use seats::Seats;
pub use ticket::Ticket;
pub use tunnel::Tunnel;

use crate::{
    bearer::Jwts, config::RelaySettings, members::Members, metrics::Metrics, session::Sessions,
};

/// What the relay depends on.
pub struct Parts {
    pub settings: RelaySettings,
    pub outage_grace: Duration,
    pub sessions: Arc<Sessions>,
    pub jwts: Option<Arc<Jwts>>,
    pub members: Option<Arc<Members>>,
    pub metrics: Arc<Metrics>,
}

pub struct Relay {
    parts: Parts,
    seats: Arc<Seats>,
    is_stopping: AtomicBool,
}

impl Relay {
    pub fn new(parts: Parts) -> Arc<Self> {
        Arc::new(Self {
            seats: Seats::new(&parts.settings, parts.metrics.relay_connections.clone()).into(),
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

    fn is_stopping(&self) -> bool {
        self.is_stopping.load(Ordering::Relaxed)
    }
}
