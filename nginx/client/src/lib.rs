//! The logic of the nginx module, apart from nginx: a thin client of the service, with a cache.
//!
//! Nothing here does I/O or reads a clock, so all of it is tested in process. `nginx/module` ties it to
//! nginx. Begin reading at `client.rs`.

#![expect(missing_docs, reason = "only the nginx module uses this crate")]
#![warn(
    clippy::unwrap_used,
    clippy::expect_used,
    clippy::panic,
    clippy::indexing_slicing
)]

mod activity;
mod cache;
pub mod cache_control;
pub mod cache_key;
mod channel;
pub mod client;
pub mod directive;
pub mod grant;
pub mod reply;
pub mod request_headers;
pub mod routing;
#[cfg(test)]
mod tests;
mod watches;
pub mod websocket;

/// A moment on a clock that never goes back.
pub type Time = std::time::Duration;
