//! The limits on open connections.

use std::{collections::HashMap, sync::Arc};

use parking_lot::Mutex;
use prometheus_client::metrics::gauge::Gauge;

use crate::config::RelaySettings;

/// Each connection holds two files. These are left for nginx's checks, Postgres and Supabase.
const OTHER_FILES: u64 = 512;

/// Whose limit a connection counts against: a hash of its credential.
pub type Owner = [u8; 32];

/// Which limit is reached, and its size.
#[derive(Debug, Clone, Copy)]
pub enum Full {
    Session(usize),
    Instance(usize),
}

pub struct Seats {
    per_instance: usize,
    per_owner: usize,
    taken: Mutex<Taken>,
    gauge: Gauge,
}

#[derive(Default)]
struct Taken {
    all: usize,
    by_owner: HashMap<Owner, usize>,
}

/// Is free again once it is dropped.
pub struct Seat(Arc<Seats>, Owner);

impl Seats {
    pub fn new(settings: &RelaySettings, gauge: Gauge) -> Self {
        Self {
            per_instance: match settings.apps[..] {
                [] => 0,
                _ => as_files_allow(settings.connections),
            },
            per_owner: settings.session_connections,
            taken: Mutex::default(),
            gauge,
        }
    }

    pub fn take(self: &Arc<Self>, owner: Owner) -> Result<Seat, Full> {
        let mut taken = self.taken.lock();
        if taken.by_owner.get(&owner) >= Some(&self.per_owner) {
            return Err(Full::Session(self.per_owner));
        }
        if taken.all >= self.per_instance {
            return Err(Full::Instance(self.per_instance));
        }
        taken.all += 1;
        *taken.by_owner.entry(owner).or_default() += 1;
        self.gauge.inc();
        Ok(Seat(Arc::clone(self), owner))
    }
}

impl Drop for Seat {
    fn drop(&mut self) {
        let Self(seats, owner) = self;
        let mut taken = seats.taken.lock();
        taken.all -= 1;
        if let Some(count @ 2..) = taken.by_owner.remove(owner) {
            taken.by_owner.insert(*owner, count - 1);
        }
        seats.gauge.dec();
    }
}

/// Raises the limit on open files as far as the system lets us. A relay that ran out of them would
/// take every check down with it.
fn as_files_allow(wanted: usize) -> usize {
    let files = rlimit::increase_nofile_limit(u64::MAX)
        .or_else(|_| rlimit::Resource::NOFILE.get_soft())
        .unwrap_or(u64::MAX);
    let room = usize::try_from(files.saturating_sub(OTHER_FILES) / 2).unwrap_or(usize::MAX);
    if room < wanted {
        tracing::warn!(
            files,
            connections = room,
            "the limit on open files allows fewer connections than VESTIBULE_RELAY_CONNECTIONS"
        );
    }
    wanted.min(room)
}
