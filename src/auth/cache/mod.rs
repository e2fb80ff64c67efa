//! How sessions, JWTs and roles on resources are cached, and how a revocation reaches them.
//!
//! A [`Slot`] enters a [`SlotCache`] empty, and one query fills it for all who wait. The answer is
//! [`Cached`] with a stamp from before that query. [`Freshness`] then decides for how long it is
//! believed, from what the [`RevocationListener`] has heard since the stamp.

mod epochs;
mod feed;
mod freshness;
mod recheck;
mod revocations;
mod slot;
mod stamp;
#[cfg(test)]
mod tests;

pub use feed::{Barrier, FeedItem};
pub use freshness::{Cached, Freshness, TRUSTED_FOR, Validity};
pub use recheck::{RECHECK_PATIENCE, RecheckTime, Rechecks};
pub use revocations::RevocationListener;
pub use slot::{Slot, SlotCache, lru};
