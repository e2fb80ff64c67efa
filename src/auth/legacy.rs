//! The rules that exist only because data that 0.1.0 stored must stay usable.
//!
//! A field that a later release added needs no rule: it is an `Option`, or has `#[serde(default)]`.
//! `cli/stored_formats.rs` tests a sample of each released format.

use std::time::{Duration, SystemTime};

/// Whether "remember me" applies to a session that does not store the answer. In 0.1.0, nothing
/// else made a session's idle timeout longer than the usual one.
pub fn is_remembered(
    own_timeout: Duration,
    usual_timeout: Duration,
    remember_me: Option<Duration>,
) -> bool {
    own_timeout > usual_timeout && Some(own_timeout) == remember_me
}

/// Whether a session that does not store when its user last authenticated counts as a fresh login.
/// It does so only for choosing a password, until the deadline that came with the mail.
pub fn is_fresh(mail_deadline: Option<SystemTime>, now: SystemTime) -> bool {
    mail_deadline.is_some_and(|deadline| now < deadline)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_session_is_remembered_if_it_has_the_idle_timeout_of_remember_me() {
        let [hour, day, month] = [1, 24, 720].map(Duration::from_hours);
        assert!(is_remembered(month, hour, Some(month)));
        for (own, remember_me) in [
            (hour, Some(month)),
            (day, Some(month)),
            (hour, Some(hour)),
            (month, None),
        ] {
            assert!(
                !is_remembered(own, hour, remember_me),
                "{own:?} {remember_me:?}"
            );
        }
    }
}
