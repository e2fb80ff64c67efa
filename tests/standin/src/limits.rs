//! Supabase's rate limits: token buckets for each caller, and a count of the project's mails.

use std::collections::HashMap;
use std::time::{Duration, SystemTime};

use crate::http::{Outcome, Request, refusal};
use crate::{Endpoint, Options};

const BURST: u32 = 30;
const MINUTE: Duration = Duration::from_secs(60);
const HOUR: Duration = Duration::from_secs(3600);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Bucket {
    Token,
    Verify,
    Anonymous,
    Passkey,
    Sso,
    /// One for each route that sends mail or changes the user.
    Otp(Endpoint),
    Mfa(Endpoint),
}

impl Bucket {
    fn of(request: &Request) -> Option<Self> {
        use Endpoint::*;

        Some(match request.endpoint {
            Password | Refresh | Pkce => Self::Token,
            Verify | VerifyLink => Self::Verify,
            Sso => Self::Sso,
            Signup if request.field("email").ok()?.is_empty() => Self::Anonymous,
            Otp | MagicLink | Recover | Resend | Signup | UpdateUser => Self::Otp(request.endpoint),
            PasskeyLoginOptions => Self::Passkey,
            Challenge | VerifyFactor => Self::Mfa(request.endpoint),
            _ => return None,
        })
    }

    /// The time in which one token comes back.
    fn refill(self, options: &Options) -> Duration {
        match self {
            Self::Token => 5 * MINUTE / options.token_rate,
            Self::Verify => 5 * MINUTE / options.verify_rate,
            Self::Otp(_) => 5 * MINUTE / options.otp_rate,
            Self::Mfa(_) => MINUTE / options.mfa_rate,
            Self::Passkey => 5 * MINUTE / BURST,
            Self::Anonymous => HOUR / BURST,
            Self::Sso => 5 * MINUTE / BURST,
        }
    }

    /// Auth forgets a bucket this long after its first use, however empty it is.
    fn lifetime(self) -> Duration {
        match self {
            Self::Mfa(_) => MINUTE,
            _ => HOUR,
        }
    }
}

struct Level {
    full_at: SystemTime,
    forgotten_at: SystemTime,
}

pub struct Limits {
    buckets: HashMap<(Bucket, String), Level>,
    hour_began: SystemTime,
    mails_this_hour: usize,
}

impl Limits {
    pub fn new(now: SystemTime) -> Self {
        Self {
            buckets: HashMap::new(),
            hour_began: now,
            mails_this_hour: 0,
        }
    }

    pub fn spend(&mut self, options: &Options, request: &Request, now: SystemTime) -> Outcome<()> {
        let (Some(bucket), Some(caller)) = (Bucket::of(request), caller(options, request)) else {
            return Ok(());
        };
        self.buckets.retain(|_, level| now < level.forgotten_at);
        let level = self.buckets.entry((bucket, caller)).or_insert(Level {
            full_at: now,
            forgotten_at: now + bucket.lifetime(),
        });
        let refill = bucket.refill(options);
        let after_spending = now.max(level.full_at) + refill;
        if after_spending > now + refill * BURST {
            return Err(refusal(
                429,
                "over_request_rate_limit",
                "Request rate limit reached",
            ));
        }
        level.full_at = after_spending;
        Ok(())
    }

    /// Counts a mail if it may be sent. The hours are fixed, and begin when the server starts.
    pub fn admit_mail(&mut self, options: &Options, now: SystemTime) -> bool {
        while now >= self.hour_began + HOUR {
            self.hour_began += HOUR;
            self.mails_this_hour = 0;
        }
        let admitted = options.autoconfirm
            || options
                .mails_per_hour
                .is_none_or(|most| self.mails_this_hour < most);
        self.mails_this_hour += usize::from(admitted);
        admitted
    }
}

/// Whose buckets a request draws on. Without a name it meets no limit.
fn caller(options: &Options, request: &Request) -> Option<String> {
    if !options.rate_limits {
        return None;
    }
    match &options.rate_limit_header {
        Some(name) if !request.forwarded => {
            let first = request
                .header(&name.to_lowercase())
                .split(',')
                .next()?
                .trim();
            (!first.is_empty()).then(|| first.into())
        }
        _ => Some(request.address.to_string()),
    }
}
