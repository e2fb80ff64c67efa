//! Limits on guessing and on floods.

use std::time::Duration;

use super::{
    Source, parse,
    parse::{HOUR, MINUTE, Parsed, SECOND},
};

/// At most `count` in any `period`, written as `5/1m`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Rate {
    pub count: u32,
    pub period: Duration,
}

impl Rate {
    pub const fn new(count: u32, period: Duration) -> Self {
        Self { count, period }
    }

    pub fn parse(value: &str) -> Parsed<Self> {
        Self::parse_up_to(1_000_000, value)
    }

    pub(super) fn parse_up_to(largest: usize, value: &str) -> Parsed<Self> {
        let (count, period) = value
            .split_once('/')
            .ok_or("expected COUNT/PERIOD, such as 5/1m")?;
        let count = parse::number(1..=largest)(count.trim())?;
        let period = parse::duration(SECOND)(period.trim())?;
        Ok(Self::new(count as u32, period))
    }

    /// The time between two events at a steady pace.
    pub fn spacing(self) -> Duration {
        self.period / self.count
    }

    /// The most that this rate admits within `span`.
    fn most_within(self, span: Duration) -> u128 {
        u128::from(self.count) * span.as_millis().div_ceil(self.period.as_millis())
    }
}

#[derive(Debug, Clone, Copy)]
pub struct LimitSettings {
    /// POSTs from one IP address, on one instance.
    pub requests: Rate,
    /// Wrong guesses at one account from one IP address.
    pub failures: Rate,
    /// Wrong guesses at one account from anywhere.
    pub account_failures: Rate,
    /// Wrong guesses at any account from one IP address.
    pub address_failures: Rate,
    /// New sessions of one user.
    pub sessions: Rate,
    /// Shared links that one user makes.
    pub links: Rate,
    pub supabase: SupabaseRates,
    /// The least time that a refused login takes.
    pub failure_delay: Duration,
}

impl LimitSettings {
    pub fn read(source: &Source) -> Self {
        let rate = |name, count, period| source.or(name, Rate::new(count, period), Rate::parse);
        let failures = rate("VESTIBULE_LIMIT_FAILURES", 5, MINUTE);
        Self {
            requests: rate("VESTIBULE_LIMIT_REQUESTS", 300, MINUTE),
            failures,
            account_failures: account_ceiling(source, failures),
            address_failures: rate("VESTIBULE_LIMIT_ADDRESS_FAILURES", 60, 5 * MINUTE),
            sessions: rate("VESTIBULE_LIMIT_SESSIONS", 10, HOUR),
            links: rate("VESTIBULE_LIMIT_LINKS", 5000, HOUR),
            supabase: SupabaseRates::read(source),
            failure_delay: source.duration("VESTIBULE_FAILURE_DELAY", SECOND, Duration::ZERO),
        }
    }
}

/// The Supabase project's rate limits. Each is `None` if the project has no such limit.
#[derive(Debug, Clone, Copy)]
pub struct SupabaseRates {
    /// Logins and refreshes together.
    pub token: Option<Rate>,
    /// Mailed links and codes.
    pub verify: Option<Rate>,
    /// Redirects to a company's SAML provider.
    pub sso: Option<Rate>,
    /// Each route that sends mail, and changes to a user.
    pub otp: Option<Rate>,
    /// Challenges for a login with a passkey.
    pub passkey: Option<Rate>,
    /// Challenges of a second factor, and their answers.
    pub mfa: Option<Rate>,
}

impl SupabaseRates {
    fn read(source: &Source) -> Self {
        let rate_or_off = |value: &str| {
            (!value.eq_ignore_ascii_case("off"))
                .then(|| Rate::parse(value))
                .transpose()
        };
        let usual = Some(Rate::new(150, 5 * MINUTE));
        let token = source.or("VESTIBULE_SUPABASE_TOKEN_RATE", usual, rate_or_off);
        // A server without a limit on tokens is assumed to have no other limit, unless the operator
        // sets one.
        let other = |name, usual| source.or(name, token.and(Some(usual)), rate_or_off);
        Self {
            token,
            verify: other("VESTIBULE_SUPABASE_VERIFY_RATE", Rate::new(30, 5 * MINUTE)),
            sso: other("VESTIBULE_SUPABASE_SSO_RATE", Rate::new(30, 5 * MINUTE)),
            otp: other("VESTIBULE_SUPABASE_OTP_RATE", Rate::new(30, 5 * MINUTE)),
            passkey: other("VESTIBULE_SUPABASE_PASSKEY_RATE", Rate::new(30, 5 * MINUTE)),
            mfa: other("VESTIBULE_SUPABASE_MFA_RATE", Rate::new(15, MINUTE)),
        }
    }
}

/// The ceiling lies above what one IP address can spend, or a stranger could lock the owner out.
fn account_ceiling(source: &Source, per_address: Rate) -> Rate {
    let period = 15 * MINUTE;
    let a_third_more = (per_address.most_within(period) * 4).div_ceil(3);
    let default = Rate::new(a_third_more.min(i32::MAX as u128) as u32, period);
    source.or("VESTIBULE_LIMIT_ACCOUNT_FAILURES", default, |value| {
        let ceiling = Rate::parse(value)?;
        match per_address.most_within(ceiling.period) {
            spendable if spendable < ceiling.count.into() => Ok(ceiling),
            spendable => Err(format!(
                "must be above {spendable}, which VESTIBULE_LIMIT_FAILURES lets one IP address spend in that time"
            )),
        }
    })
}
