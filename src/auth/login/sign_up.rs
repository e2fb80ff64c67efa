//! What a browser keeps of its own sign-up.

use std::time::{Duration, SystemTime};

use serde::{Deserialize, Serialize};
use uuid::Uuid;

use crate::domain::identity::Identity;

/// A sign-up is remembered for as long as a mailed link lasts by default.
const SIGN_UP_LASTS: Duration = Duration::from_secs(60 * 60);

/// A stored format: the login cookie's note of the account that this browser has made, and whose
/// password it has therefore chosen.
#[derive(Serialize, Deserialize)]
pub struct SignUp {
    user_id: Uuid,
    /// In Unix seconds.
    at: u64,
}

impl SignUp {
    /// If no account was `made`, the note has the nil id and so the same size: the cookie does not
    /// reveal an existing account.
    pub(super) fn new(made: Option<Uuid>, now: SystemTime) -> Self {
        Self {
            user_id: made.unwrap_or_default(),
            at: unix_seconds(now),
        }
    }

    pub(super) fn is_of(&self, user: &Identity, now: SystemTime) -> bool {
        self.user_id == user.user_id && unix_seconds(now) < self.at + SIGN_UP_LASTS.as_secs()
    }
}

fn unix_seconds(time: SystemTime) -> u64 {
    let since = time.duration_since(SystemTime::UNIX_EPOCH);
    since.unwrap_or_default().as_secs()
}
