//! The one place that reads the time of day.
//!
//! Spans of time are measured with [`tokio::time::Instant`]. In a unit test the time of day follows
//! that clock, so `#[tokio::test(start_paused = true)]` and `tokio::time::advance` move both, and
//! every sleep and timeout with them. Postgres and moka keep their own time.

use std::time::{Duration, SystemTime};

/// A wait as `Retry-After` gives it: rounded up, and never zero.
pub fn whole_seconds(wait: Duration) -> u64 {
    (wait.as_secs() + u64::from(wait.subsec_nanos() > 0)).max(1)
}

#[cfg(not(test))]
#[expect(clippy::disallowed_methods, reason = "this is the clock")]
pub fn now() -> SystemTime {
    SystemTime::now()
}

#[cfg(test)]
#[expect(clippy::disallowed_methods, reason = "this is the clock")]
pub fn now() -> SystemTime {
    use tokio::time::Instant;

    thread_local! {
        static START: (SystemTime, Instant) = (SystemTime::now(), Instant::now());
    }
    START.with(|(time, instant)| *time + instant.elapsed())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test(start_paused = true)]
    async fn a_test_moves_the_time_of_day_with_the_runtimes_clock() {
        let (before, week) = (now(), Duration::from_hours(7 * 24));
        tokio::time::advance(week).await;
        assert_eq!(now(), before + week);
    }
}
