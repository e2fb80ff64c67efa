//! What Vestibule's service and its nginx module both need, so that the two cannot disagree. Nothing
//! here does I/O or reads a clock.

#![expect(missing_docs, reason = "only Vestibule's own crates use this one")]
#![warn(
    clippy::unwrap_used,
    clippy::expect_used,
    clippy::panic,
    clippy::indexing_slicing
)]

pub mod channel;
pub mod cookies;
pub mod ending;
pub mod frames;
pub mod headers;
pub mod outage_page;
pub mod policy;
pub mod request;
pub mod term;
pub mod term_value;

/// The path that is ours on every host.
pub const RESERVED: &str = "/_vestibule";

/// Property tests draw the same cases on every run, unless `PROPTEST_RNG_SEED` says otherwise.
#[cfg(any(test, feature = "proptest"))]
pub fn seeded() -> proptest::test_runner::Config {
    use proptest::test_runner::{Config, RngSeed};
    let mut config = Config {
        failure_persistence: None,
        ..Config::default()
    };
    if config.rng_seed == RngSeed::Random {
        config.rng_seed = RngSeed::Fixed(1);
    }
    config
}
