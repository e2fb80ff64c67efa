//! How long sessions and their records live, and the keys from `VESTIBULE_SECRET` that encrypt them.

use std::time::Duration;

use secrecy::SecretString;

use super::{
    Source, parse,
    parse::{DAY, HOUR, MINUTE, Parsed},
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
        let lifetime = parse::duration(Duration::from_secs(1));
        Self {
            idle_timeout: source.or("VESTIBULE_IDLE_TIMEOUT", 90 * MINUTE, &lifetime),
            max_lifetime: source.or("VESTIBULE_MAX_LIFETIME", 12 * HOUR, &lifetime),
            outage_grace: source.or(
                "VESTIBULE_OUTAGE_GRACE",
                5 * MINUTE,
                parse::duration(Duration::ZERO),
            ),
            recheck: source.or("VESTIBULE_RECHECK", MINUTE, &lifetime),
            cache_size: source.or(
                "VESTIBULE_CACHE_SIZE",
                100_000,
                parse::number(1..=100_000_000),
            ) as u64,
        }
    }
}

pub fn audit_retention(source: &Source) -> Duration {
    source.or("VESTIBULE_AUDIT_RETENTION", 90 * DAY, parse::duration(DAY))
}

pub fn keyring(source: &Source) -> Option<Keyring> {
    let accepted = source.or(
        "VESTIBULE_ACCEPTED_SECRETS",
        Vec::new(),
        parse::list(secret),
    );
    let primary = source.required(
        "VESTIBULE_SECRET",
        "`vestibule secret` prints a new one",
        secret,
    )?;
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
