//! How long sessions and their records live, and the keys from `VESTIBULE_SECRET` that encrypt them.

use std::time::Duration;

use secrecy::SecretString;

use super::{
    Source, parse,
    parse::{DAY, HOUR, MINUTE, Parsed, SECOND},
};
use crate::domain::keyring::Keyring;

const SHORTEST_SECRET: usize = 32;

#[derive(Debug, Clone, Copy)]
pub struct SessionSettings {
    pub idle_timeout: Duration,
    pub max_lifetime: Duration,
    pub outage_grace: Duration,
    /// How often Supabase is asked about a session or a JWT that is in use.
    pub recheck: Duration,
    pub cache_size: u64,
}

impl SessionSettings {
    pub fn read(source: &Source) -> Self {
        let entries = parse::number(1..=100_000_000);
        Self {
            idle_timeout: source.duration("VESTIBULE_IDLE_TIMEOUT", 90 * MINUTE, SECOND),
            max_lifetime: source.duration("VESTIBULE_MAX_LIFETIME", 12 * HOUR, SECOND),
            outage_grace: source.duration("VESTIBULE_OUTAGE_GRACE", 5 * MINUTE, Duration::ZERO),
            recheck: source.duration("VESTIBULE_RECHECK", MINUTE, SECOND),
            cache_size: source.or("VESTIBULE_CACHE_SIZE", 100_000, entries) as u64,
        }
    }
}

pub fn audit_retention(source: &Source) -> Duration {
    source.duration("VESTIBULE_AUDIT_RETENTION", 90 * DAY, DAY)
}

pub fn keyring(source: &Source) -> Option<Keyring> {
    let accepted = source.list("VESTIBULE_ACCEPTED_SECRETS", secret);
    let hint = "`vestibule secret` prints a new one";
    let primary = source.required("VESTIBULE_SECRET", hint, secret)?;
    Some(Keyring::new(&primary, &accepted))
}

fn secret(value: &str) -> Parsed<SecretString> {
    if value.chars().count() < SHORTEST_SECRET {
        return Err(format!(
            "a secret needs {SHORTEST_SECRET} characters or more; `vestibule secret` prints one"
        ));
    }
    if value.contains(',') {
        return Err(
            "must have no comma, or it could never be listed in VESTIBULE_ACCEPTED_SECRETS".into(),
        );
    }
    Ok(value.into())
}
