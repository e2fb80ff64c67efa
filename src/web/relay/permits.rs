//! The limits on open connections.

use std::{collections::HashMap, sync::Arc};

use parking_lot::Mutex;
use prometheus_client::metrics::gauge::Gauge;

use crate::infra::config::RelaySettings;

/// Each connection holds two files. This many files are left for nginx's checks, Postgres and Supabase.
const OTHER_FILES: u64 = 512;

/// Whose limits a connection counts against, as hashes.
#[derive(Clone, Copy)]
pub struct PermitOwner {
    pub credential: [u8; 32],
    pub user: [u8; 32],
}

/// Which limit is reached, and its size.
#[derive(Debug, Clone, Copy)]
pub enum Full {
    Session(usize),
    User(usize),
    Instance(usize),
}

pub struct ConnectionPermits {
    per_instance: usize,
    per_user: usize,
    per_credential: usize,
    taken: Mutex<OpenConnections>,
    gauge: Gauge,
}

#[derive(Default)]
struct OpenConnections {
    all: usize,
    by_owner: HashMap<[u8; 32], usize>,
}

/// One connection's share of the limits, which dropping it gives back.
pub struct ConnectionPermit(Arc<ConnectionPermits>, PermitOwner);

impl ConnectionPermits {
    pub fn new(settings: &RelaySettings, gauge: Gauge) -> Self {
        let per_instance = as_files_allow(settings.connections);
        let per_credential = settings.session_connections;
        let usual = || usual_per_user(per_instance, per_credential);
        Self {
            per_instance,
            per_user: settings.user_connections.unwrap_or_else(usual),
            per_credential,
            taken: Mutex::default(),
            gauge,
        }
    }

    pub fn take(self: &Arc<Self>, owner: PermitOwner) -> Result<ConnectionPermit, Full> {
        let mut taken = self.taken.lock();
        if taken.by_owner.get(&owner.credential) >= Some(&self.per_credential) {
            return Err(Full::Session(self.per_credential));
        }
        if taken.by_owner.get(&owner.user) >= Some(&self.per_user) {
            return Err(Full::User(self.per_user));
        }
        if taken.all >= self.per_instance {
            return Err(Full::Instance(self.per_instance));
        }
        taken.all += 1;
        for key in [owner.credential, owner.user] {
            *taken.by_owner.entry(key).or_default() += 1;
        }
        self.gauge.inc();
        Ok(ConnectionPermit(Arc::clone(self), owner))
    }
}

impl Drop for ConnectionPermit {
    fn drop(&mut self) {
        let Self(permits, owner) = self;
        let mut taken = permits.taken.lock();
        taken.all -= 1;
        for key in [owner.credential, owner.user] {
            if let Some(count @ 2..) = taken.by_owner.remove(&key) {
                taken.by_owner.insert(key, count - 1);
            }
        }
        permits.gauge.dec();
    }
}

/// Room for two busy sessions, but no more than a quarter of the instance. The holders of a user's
/// shared links may take as much again.
fn usual_per_user(per_instance: usize, per_credential: usize) -> usize {
    (2 * per_credential).min(per_instance / 4).max(1)
}

/// Raises the limit on open files as far as the system lets us. A relay that ran out of them would
/// take every check down with it.
fn as_files_allow(wanted: usize) -> usize {
    let files = rlimit::increase_nofile_limit(u64::MAX)
        .or_else(|_| rlimit::Resource::NOFILE.get_soft())
        .unwrap_or(u64::MAX);
    let room = usize::try_from(files.saturating_sub(OTHER_FILES) / 2).unwrap_or(usize::MAX);
    if room < wanted {
        tracing::info!(
            files,
            connections = room,
            "the limit on open files allows fewer connections than VESTIBULE_RELAY_CONNECTIONS"
        );
    }
    wanted.min(room)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn by_default_a_user_leaves_room_for_others_at_any_limit() {
        assert_eq!(usual_per_user(20_000, 256), 512);
        for per_instance in 2..5000 {
            let share = usual_per_user(per_instance, 256);
            assert!((1..=per_instance / 2).contains(&share), "{per_instance}");
        }
    }
}
