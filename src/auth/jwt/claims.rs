//! What a Supabase JWT says about the login that it comes from.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use serde_json::Value;
use uuid::Uuid;

/// The longest life that hosted Supabase gives a token. Purge relies on this limit.
const LONGEST_LIFE: Duration = Duration::from_secs(7 * 24 * 60 * 60);
const SECOND: Duration = Duration::from_secs(1);
/// The `amr` method of a token that Supabase's OAuth server gave to a client.
const OAUTH_CLIENT: &str = "oauth_provider/authorization_code";

#[derive(Clone, Copy)]
pub struct JwtLogin {
    pub user_id: Uuid,
    pub supabase_session: Option<Uuid>,
    pub second_factor: bool,
    pub issued_at: SystemTime,
    /// The token's `exp`, but no later than its longest life allows.
    pub expires_at: SystemTime,
    /// The start of the second in which the user logged in. A refresh does not move it.
    second: SystemTime,
}

impl JwtLogin {
    /// `None` unless the token is the user's own. A token that they granted to a third party has their
    /// role as well, whatever its scope.
    pub fn of(claims: &Value) -> Option<Self> {
        let id = |name| claims.get(name)?.as_str()?.parse().ok();
        let amr = claims["amr"].as_array().map_or(&[][..], Vec::as_slice);
        let is_granted = |entry: &Value| *entry == OAUTH_CLIENT || entry["method"] == OAUTH_CLIENT;
        let client = &claims["client_id"];
        if !(client.is_null() || client == "") || amr.iter().any(is_granted) {
            return None;
        }
        let issued_at = time(&claims["iat"])?;
        let proofs = amr.iter().filter_map(|entry| time(&entry["timestamp"]));
        Some(Self {
            user_id: id("sub")?,
            supabase_session: id("session_id"),
            second_factor: claims["aal"] == "aal2",
            issued_at,
            expires_at: time(&claims["exp"])?.min(issued_at + LONGEST_LIFE),
            second: proofs.fold(issued_at, SystemTime::min),
        })
    }

    /// When the user logged in. A token has only whole seconds, so Supabase's time of the user's
    /// latest login has to tell one just after a revocation from one just before it.
    pub fn time(&self, latest_login: Option<SystemTime>) -> SystemTime {
        let in_that_second = self.second..self.second + SECOND;
        let exact = latest_login.filter(|at| in_that_second.contains(at));
        exact.unwrap_or(self.second)
    }
}

/// A claim's time, capped at the year 2106 so that nothing overflows.
fn time(seconds: &Value) -> Option<SystemTime> {
    Some(UNIX_EPOCH + Duration::from_secs(seconds.as_u64()?.min(u32::MAX.into())))
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn login(further: Value) -> Option<JwtLogin> {
        let mut claims = json!({ "sub": Uuid::max(), "iat": 500, "exp": 900 });
        let all = claims.as_object_mut().unwrap();
        all.extend(further.as_object().unwrap().clone());
        JwtLogin::of(&claims)
    }

    fn at(milliseconds: u64) -> SystemTime {
        UNIX_EPOCH + Duration::from_millis(milliseconds)
    }

    #[test]
    fn the_first_proof_dates_a_login_and_only_a_login_in_that_second_refines_it() {
        let amr = json!([{ "timestamp": 300 }, { "timestamp": 100 }]);
        let stepped_up = login(json!({ "amr": amr })).unwrap();
        for (latest, expected) in [
            (None, 100_000),
            (Some(99_999), 100_000),
            (Some(100_700), 100_700),
            (Some(101_000), 100_000),
        ] {
            assert_eq!(stepped_up.time(latest.map(at)), at(expected));
        }
        let undated = login(json!({ "amr": ["password"] })).unwrap();
        assert_eq!(undated.time(None), at(500_000));
    }

    #[test]
    fn each_sign_of_a_third_party_counts_by_itself() {
        assert!(login(json!({ "client_id": "" })).is_some());
        for sign in [
            json!({ "client_id": Uuid::max() }),
            json!({ "amr": [{ "method": OAUTH_CLIENT, "timestamp": 1 }] }),
            json!({ "amr": [OAUTH_CLIENT] }),
        ] {
            assert!(login(sign).is_none());
        }
    }

    #[test]
    fn a_token_counts_for_a_week_at_most() {
        let lasting = login(json!({ "exp": u64::MAX })).unwrap();
        assert_eq!(lasting.expires_at, at(500_000) + LONGEST_LIFE);
        assert_eq!(login(json!({})).unwrap().expires_at, at(900_000));
    }
}
