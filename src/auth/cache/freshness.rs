//! The one rule for how long a cached answer is believed.

use std::time::Duration;

use tokio::time::Instant;

/// How long an answer is believed without a heartbeat. A revocation must take effect within five seconds.
pub const TRUSTED_FOR: Duration = Duration::from_secs(4);

/// How fresh a look-up needs an answer to be.
#[derive(Debug, Clone, Copy)]
pub enum Freshness {
    /// Fresh enough to skip the query.
    Current,
    /// Fresh enough to stand in for a query that Postgres does not answer, given this outage grace.
    WithinGrace(Duration),
    /// From a query that began after the look-up did, so that asking again would be no better.
    ReadSince(Instant),
}

/// What keeps an answer valid after its query.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Validity {
    /// Postgres announces every change, so each heartbeat confirms the answer anew.
    UntilAnnounced,
    /// The answer can change unannounced, as that of an operator's function can. It has no grace.
    Brief,
    /// The answer can change unannounced, but admits nobody, so it is safe to give during an outage.
    BriefWithGrace,
}

/// What is known about a cached answer at one moment.
#[derive(Debug, Clone, Copy)]
pub struct FreshnessEvidence {
    pub validity: Validity,
    /// When the answer's query began.
    pub read_at: Instant,
    /// The time since that query, or since the latest heartbeat that confirms the answer.
    pub age: Duration,
    /// Whether Postgres has announced a change to the answer's user since the query began.
    pub user_changed: bool,
    /// Whether the listener has lost or gained its connection since, and may have missed something.
    pub listener_changed: bool,
}

impl Freshness {
    pub fn is_met_by(self, answer: FreshnessEvidence) -> bool {
        match self {
            Self::Current => {
                !answer.user_changed && !answer.listener_changed && answer.age < TRUSTED_FOR
            }
            Self::WithinGrace(grace) => {
                !answer.user_changed && answer.validity != Validity::Brief && answer.age < grace
            }
            Self::ReadSince(start) => answer.read_at >= start,
        }
    }
}
