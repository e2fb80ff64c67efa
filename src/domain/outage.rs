//! The error that means "cannot tell". It becomes a 503, and never ends a session.

use std::{fmt::Display, sync::Arc};

#[derive(Debug, Clone, thiserror::Error)]
#[error("{part:?} is unavailable: {cause}")]
pub struct Outage {
    pub part: Part,
    /// Whether the outage came after a mailed link or code was used up.
    pub spent_a_proof: bool,
    /// Nothing is down: a session only waits for its refresh, mostly because of Supabase's rate limit.
    pub is_busy: bool,
    /// The cause is only logged. Visitors learn only the part.
    cause: Arc<str>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Part {
    Postgres,
    Supabase,
    /// Where a partner publishes its keys.
    Partner,
    Vestibule,
}

impl Outage {
    pub fn new(part: Part, cause: impl Display) -> Self {
        Self {
            part,
            spent_a_proof: false,
            is_busy: false,
            cause: cause.to_string().into(),
        }
    }

    pub fn busy() -> Self {
        Self {
            is_busy: true,
            ..Self::new(Part::Supabase, "a session waits for its refresh")
        }
    }

    pub fn after_proof(mut self) -> Self {
        self.spent_a_proof = true;
        self
    }

    pub fn internal(cause: impl Display) -> Self {
        Self::new(Part::Vestibule, cause)
    }
}

/// An error and its causes on one line, since HTTP and database errors keep the reason in a cause.
pub fn with_causes(error: &(dyn std::error::Error + 'static)) -> String {
    let causes: Vec<_> = anyhow::Chain::new(error).map(ToString::to_string).collect();
    causes.join(": ").replace(char::is_control, " ")
}
