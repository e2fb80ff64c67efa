//! When Supabase is next to be asked whether a session or a JWT still stands.

use std::time::{Duration, SystemTime};

/// How long a request waits for a recheck that is overdue. After that it passes.
pub const RECHECK_PATIENCE: Duration = Duration::from_secs(1);

#[derive(Clone, Copy)]
pub struct RecheckTime {
    pub due_at: SystemTime,
    pub every: Duration,
}

impl RecheckTime {
    /// `age` is that of the latest recheck.
    pub fn new(every: Duration, age: Duration, now: SystemTime) -> Self {
        Self {
            due_at: now + every - age,
            every,
        }
    }

    pub fn is_due(&self, now: SystemTime) -> bool {
        now >= self.due_at
    }

    /// Only what lay idle gets this far, since whatever is in use is rechecked when that is due.
    pub fn is_overdue(&self, now: SystemTime) -> bool {
        self.is_due(now) && now >= self.due_at + self.every / 2
    }
}
