//! When a connection is closed because of the token that its app was given.

use std::time::{Duration, SystemTime};

use crate::infra::supabase::Schedule;

/// The reconnects of users who logged in together are spread over this long.
const SPREAD: Duration = Duration::from_secs(60);
/// How long before its end a caller's own JWT is given up, at most. Supabase's clients have the
/// next one well before then.
const JWT_LEAD: Duration = Duration::from_secs(10);

#[derive(Debug, Clone, Copy)]
pub struct Renewal {
    /// From this time, the connection is closed as soon as the session has a newer token.
    earliest: SystemTime,
    /// At this time the connection is closed anyway, since a new one would wait for a newer token.
    latest: SystemTime,
}

impl Renewal {
    /// `jitter` runs from 0 to 1.
    pub fn of_session(token: Schedule, jitter: f64) -> Self {
        let refreshing = token.usable_until.duration_since(token.refresh_at);
        let spread = SPREAD.min(refreshing.unwrap_or_default() / 2);
        Self {
            earliest: token.usable_until - spread.mul_f64(jitter),
            latest: token.usable_until,
        }
    }

    pub fn of_jwt(expires_at: SystemTime, now: SystemTime, jitter: f64) -> Self {
        let lead = JWT_LEAD.min(expires_at.duration_since(now).unwrap_or_default() / 4);
        let at = expires_at - lead.mul_f64(0.5 + jitter / 2.0);
        Self {
            earliest: at,
            latest: at,
        }
    }

    /// `current` is the token that the session has now.
    pub fn is_due(self, current: Option<Schedule>, now: SystemTime) -> bool {
        let is_renewed = current.is_some_and(|token| token.usable_until > self.latest);
        now >= self.latest || (is_renewed && now >= self.earliest)
    }

    /// How long until the answer of [`Self::is_due`] may change by itself.
    pub fn wait(self, now: SystemTime) -> Duration {
        let earliest = self.earliest.duration_since(now);
        earliest
            .or_else(|_| self.latest.duration_since(now))
            .unwrap_or_default()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(seconds: u64) -> SystemTime {
        SystemTime::UNIX_EPOCH + Duration::from_secs(seconds)
    }

    fn token(refresh_at: u64, usable_until: u64) -> Schedule {
        Schedule {
            refresh_at: at(refresh_at),
            usable_until: at(usable_until),
        }
    }

    fn first_due(renewal: Renewal, current: Option<Schedule>) -> Option<u64> {
        (0..4000).find(|&second| renewal.is_due(current, at(second)))
    }

    #[test]
    fn a_connection_ends_within_its_tokens_last_minute_and_early_only_for_a_newer_one() {
        let (given, newer) = (token(3300, 3590), token(6600, 6890));
        let due = |jitter, current| first_due(Renewal::of_session(given, jitter), Some(current));
        assert_eq!(
            [0.0, 0.5, 1.0].map(|jitter| due(jitter, newer)),
            [3590, 3560, 3530].map(Some)
        );
        assert_eq!(due(1.0, given), Some(3590));
    }

    #[test]
    fn a_short_token_leaves_time_for_its_refresh() {
        let renewal = Renewal::of_session(token(40, 54), 1.0);
        assert_eq!(first_due(renewal, Some(token(80, 94))), Some(47));
    }

    #[test]
    fn a_jwt_is_given_up_a_few_seconds_early() {
        let due = |jitter| first_due(Renewal::of_jwt(at(3600), at(0), jitter), None);
        assert_eq!([due(0.0), due(1.0)], [Some(3595), Some(3590)]);
    }
}
