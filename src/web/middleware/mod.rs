//! What runs around the handlers. `routes/mod.rs` says which route has which, and in what order.

pub mod framing;
pub mod headers;
pub mod idempotency;
pub mod patience;
pub mod problems;
pub mod revocations;
