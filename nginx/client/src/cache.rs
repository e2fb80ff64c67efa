//! One worker's cache of admissions, and the one rule for when an entry is believed.

use std::{rc::Rc, time::Duration};

use lru::LruCache;
use vestibule_common::channel::{Reuse, SessionTag};

use crate::{Time, cache_key::CacheKey, grant::Grant};

pub const MOST_BYTES: usize = 64 << 20;
/// What the map and the allocator take for an entry, beside its grant.
const ENTRY_BYTES: usize = 160;
/// Sessions share these, so that any number of revocations takes the same memory.
const BUCKETS: usize = 1 << 14;
/// These two hold whatever the service says.
const LONGEST_REUSE: Duration = Duration::from_secs(60);
const LONGEST_TRUST: Duration = Duration::from_secs(4);

/// Taken when a question is sent, so that a revocation which overlaps it counts against its answer.
#[derive(Clone, Copy)]
pub struct Stamp {
    pub at: Time,
    revocations: u64,
}

struct Entry {
    grant: Rc<Grant>,
    session: SessionTag,
    revocations: u64,
    expires_at: Time,
}

/// Numbers the revocations, and knows the latest that concerns a session.
struct Revocations {
    count: u64,
    of_all: u64,
    by_bucket: Box<[u64]>,
}

pub struct Cache {
    entries: LruCache<CacheKey, Entry>,
    bytes: usize,
    revocations: Revocations,
    trusted_until: Time,
}

impl Default for Cache {
    fn default() -> Self {
        Self {
            entries: LruCache::unbounded(),
            bytes: 0,
            revocations: Revocations {
                count: 0,
                of_all: 0,
                by_bucket: vec![0; BUCKETS].into(),
            },
            trusted_until: Time::ZERO,
        }
    }
}

impl Entry {
    fn holds(&self, revocations: &Revocations, now: Time) -> bool {
        let latest = revocations.by_bucket.get(self.session as usize % BUCKETS);
        now < self.expires_at
            && latest.is_some_and(|it| revocations.of_all.max(*it) <= self.revocations)
    }

    fn size(&self) -> usize {
        ENTRY_BYTES + self.grant.size()
    }
}

impl Cache {
    pub fn get(&self, key: &CacheKey, now: Time) -> Option<Rc<Grant>> {
        // No entry lives long, so the oldest goes first, and a hit need not reorder them.
        let entry = self.entries.peek(key)?;
        let is_believed = now < self.trusted_until && entry.holds(&self.revocations, now);
        is_believed.then(|| Rc::clone(&entry.grant))
    }

    pub fn stamp(&self, at: Time) -> Stamp {
        let revocations = self.revocations.count;
        Stamp { at, revocations }
    }

    pub fn insert(&mut self, key: CacheKey, grant: Rc<Grant>, reuse: Reuse, asked: Stamp) {
        let entry = Entry {
            grant,
            session: reuse.session,
            revocations: asked.revocations,
            expires_at: asked.at + reuse.lasts.min(LONGEST_REUSE),
        };
        self.bytes += entry.size();
        if let Some(replaced) = self.entries.put(key, entry) {
            self.bytes -= replaced.size();
        }
        while self.bytes > MOST_BYTES {
            self.evict();
        }
    }

    /// `None` stands for all sessions.
    pub fn revoke(&mut self, session: Option<SessionTag>) {
        let revocations = &mut self.revocations;
        revocations.count += 1;
        let bucket = session.and_then(|tag| revocations.by_bucket.get_mut(tag as usize % BUCKETS));
        *bucket.unwrap_or(&mut revocations.of_all) = revocations.count;
    }

    /// Counting from the ping, and not from the heartbeat, makes any delay on the way count as age.
    pub fn trust(&mut self, pinged_at: Time, vouches_for: Duration) {
        self.trusted_until = pinged_at + vouches_for.min(LONGEST_TRUST);
    }

    /// Frees what is dead, from the oldest entry on.
    pub fn sweep(&mut self, now: Time) {
        while (self.entries.peek_lru()).is_some_and(|(_, it)| !it.holds(&self.revocations, now)) {
            self.evict();
        }
    }

    fn evict(&mut self) {
        self.bytes = (self.entries.pop_lru()).map_or(0, |(_, entry)| self.bytes - entry.size());
    }

    #[cfg(test)]
    pub fn bytes(&self) -> usize {
        self.bytes
    }
}
