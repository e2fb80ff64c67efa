//! Telling the operator which limit holds people up: in a metric, and in one line of the log.

use std::{collections::HashMap, time::Duration};

use parking_lot::Mutex;
use tokio::time::Instant;

use crate::infra::metrics::{Counters, MetricRegistry};

/// A limit is logged again once it has held up nobody for this long.
const QUIET_TIME: Duration = Duration::from_mins(10);

/// A limit that a crowd can use up, by the name of its setting.
#[derive(Clone, Copy, PartialEq, Eq, Hash, strum::IntoStaticStr, strum::VariantNames)]
pub enum LimitSetting {
    #[strum(serialize = "VESTIBULE_LIMIT_REQUESTS")]
    Requests,
    #[strum(serialize = "VESTIBULE_LIMIT_ADDRESS_FAILURES")]
    AddressFailures,
    #[strum(serialize = "VESTIBULE_LIMIT_ADDRESS_MAILS")]
    AddressMails,
    #[strum(serialize = "VESTIBULE_LIMIT_ADDRESS_TEXTS")]
    AddressTexts,
    #[strum(serialize = "VESTIBULE_SUPABASE_TOKEN_RATE")]
    TokenRate,
    #[strum(serialize = "VESTIBULE_SUPABASE_VERIFY_RATE")]
    VerifyRate,
    #[strum(serialize = "VESTIBULE_SUPABASE_SSO_RATE")]
    SsoRate,
    #[strum(serialize = "VESTIBULE_SUPABASE_OTP_RATE")]
    OtpRate,
    #[strum(serialize = "VESTIBULE_SUPABASE_PASSKEY_RATE")]
    PasskeyRate,
    #[strum(serialize = "VESTIBULE_SUPABASE_MFA_RATE")]
    MfaRate,
}

impl LimitSetting {
    #[rustfmt::skip]
    fn advice(self) -> &'static str {
        use LimitSetting::*;

        match self {
            Requests | AddressFailures | AddressMails | AddressTexts =>
                "an IP address has used up this limit; raise it if many people share that address",
            TokenRate | VerifyRate | SsoRate | OtpRate | PasskeyRate | MfaRate =>
                "Supabase's rate limit is used up, so people have to wait; raise it in the project, and this setting with it",
        }
    }
}

pub struct Overload {
    counters: Counters<LimitSetting>,
    last_reported: Mutex<HashMap<LimitSetting, Instant>>,
}

impl Overload {
    pub(super) fn new(metrics: &MetricRegistry) -> Self {
        let help = "Calls that a rate limit delayed or refused, by the setting to raise";
        Self {
            counters: metrics.counters("rate_limited", "limit", help),
            last_reported: Mutex::default(),
        }
    }

    /// Notes that `setting` has delayed or refused one call.
    pub fn report(&self, setting: LimitSetting) {
        self.counters.count(setting);
        if self.is_due_for_the_log(setting, Instant::now()) {
            tracing::warn!(limit = <&str>::from(setting), "{}", setting.advice());
        }
    }

    fn is_due_for_the_log(&self, setting: LimitSetting, now: Instant) -> bool {
        let last = self.last_reported.lock().insert(setting, now);
        last.is_none_or(|last| now >= last + QUIET_TIME)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_limit_is_logged_once_until_it_has_been_quiet() {
        let (overload, start) = (Overload::new(&MetricRegistry::default()), Instant::now());
        let is_logged = |setting, minute| {
            overload.is_due_for_the_log(setting, start + Duration::from_mins(minute))
        };

        let logged = (0..60).filter(|&minute| is_logged(LimitSetting::TokenRate, minute));
        assert_eq!(logged.collect::<Vec<_>>(), [0]);
        assert!(is_logged(LimitSetting::VerifyRate, 60));
        assert!(is_logged(LimitSetting::TokenRate, 69));
    }
}
