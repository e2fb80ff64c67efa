//! How many people Supabase's rate limits let in, and what a larger site needs.

use std::time::Duration;

use super::Topic;
use crate::infra::{config::Rate, limits::logins_within};

/// The period in which Supabase's dashboard states its limits.
const FIVE_MINUTES: Duration = Duration::from_mins(5);

/// `per_client` says that Supabase counts for each visitor's IP address.
pub fn check(token_rate: Option<Rate>, per_client: bool, topic: Topic<'_>) {
    let Some(rate) = token_rate else {
        return;
    };
    let people = logins_within(FIVE_MINUTES, rate);
    let whence = if per_client {
        " from one IP address"
    } else {
        ""
    };
    topic.inform(format!(
        "about {people} people{whence} can sign in or come back within five minutes, and more have to wait. \
         For N people, raise the project's limit on token refreshes to N in five minutes, and set VESTIBULE_SUPABASE_TOKEN_RATE=N/5m"
    ));
}
