//! Telling whether a user is locked out, and letting them try again.

use std::{
    collections::BTreeSet,
    net::{IpAddr, Ipv4Addr},
    time::Duration,
};

use strum::IntoEnumIterator;
use uuid::Uuid;

use super::{Actions, Result, accounts::AffectedAccount};
use crate::{
    admin::db::{AuditFilter, UserRef},
    domain::{
        email::Email,
        factor_kind::FactorKind,
        identity::{Identity, IdentityKind},
    },
    infra::{
        clock,
        db::RateLimit,
        limits::{FirstFactor, Guess, network_of},
    },
};

/// How many audit rows are searched: far more than the limits allow one account in that time.
const MOST_FAILURES: u32 = 10_000;

/// All the names under which one person's attempts are counted.
struct CounterSubject {
    email: Option<Email>,
    user_ids: Vec<Uuid>,
    /// The IP addresses from which the user has tried lately.
    addresses: Vec<IpAddr>,
}

pub struct Lockout {
    /// What the user had too many of, such as "wrong passwords".
    pub cause: &'static str,
    /// The time until the lock-out ends by itself.
    pub remaining: Duration,
}

impl Actions {
    /// Lists the user's lock-outs. Any admin may ask.
    pub async fn lockouts(&self, who: &UserRef) -> Result<Vec<Lockout>> {
        let subject = self
            .counter_subject(who, &self.accounts(who).await?)
            .await?;
        self.lockouts_of(&subject).await
    }

    /// Forgets all of the user's wrong guesses. Gives the lock-outs that this ended.
    pub async fn lift_lockouts(&self, who: &UserRef) -> Result<Vec<Lockout>> {
        let accounts = self.accounts(who).await?;
        self.check_all(&accounts).await?;
        let subject = self.counter_subject(who, &accounts).await?;
        if let (UserRef::Id(_), Some(email)) = (who, &subject.email) {
            // Passwords are counted by email address, which another account may have too.
            self.check(&UserRef::Email(email.clone())).await?;
        }
        let lockouts = self.lockouts_of(&subject).await?;
        let causes: Vec<_> = lockouts.iter().map(|lockout| lockout.cause).collect();
        let limits = self.limits_by_cause(&subject).into_iter();
        let limits: Vec<_> = limits.flat_map(|(_, limits)| limits).collect();
        let email = subject.email.as_ref().map(Email::as_str);
        let user_id = subject.user_ids.first().copied();
        let detail = causes.join(", ");
        self.db
            .forget_attempts(&limits, user_id, email, &detail)
            .await?;
        Ok(lockouts)
    }

    async fn lockouts_of(&self, subject: &CounterSubject) -> Result<Vec<Lockout>> {
        let mut lockouts = Vec::new();
        for (cause, limits) in self.limits_by_cause(subject) {
            if let Some(remaining) = self.db.time_until_room(&limits).await? {
                lockouts.push(Lockout { cause, remaining });
            }
        }
        Ok(lockouts)
    }

    /// The user's rate limits, by cause. Limits on an IP address or on the whole site are left out,
    /// since they count other people's guesses too.
    fn limits_by_cause(&self, subject: &CounterSubject) -> [(&'static str, Vec<RateLimit>); 4] {
        // Any IP address will do for the counters that do not depend on one.
        let nowhere = IpAddr::from(Ipv4Addr::UNSPECIFIED);
        let addresses = subject.addresses.iter().copied().chain([nowhere]);
        let networks: BTreeSet<_> = addresses.map(network_of).collect();
        let own = |guess, network| self.limits.limits_on_guess(guess, network).own;

        let [mut passwords, mut codes, mut factors, mut logins] = [const { Vec::new() }; 4];
        if let Some(email) = &subject.email {
            for guess in [Guess::Password(email), Guess::LocalPassword(email)] {
                passwords.extend(networks.iter().flat_map(|&network| own(guess, network)));
            }
            for guess in [Guess::MailCode, Guess::LinkOf, Guess::EmailChangeCode] {
                codes.extend(own(guess(email), nowhere));
            }
        }
        for &id in &subject.user_ids {
            codes.extend(own(Guess::EmailChangeLink(Some(id)), nowhere));
            // Only the id counts, and all kinds of factor share one counter.
            let user = Identity::plain(
                IdentityKind::SupabaseSession,
                id,
                String::new(),
                String::new(),
            );
            for after in FirstFactor::iter() {
                let guess = Guess::SecondFactor(&user, after, FactorKind::Totp);
                factors.extend(self.limits.limits_on_guess(guess, nowhere).own);
            }
            logins.push(RateLimit::of_sessions(id, self.settings().limits.sessions));
            for &network in &networks {
                logins.extend(self.limits.limits_on_pending_login(id, network));
            }
        }
        [
            ("wrong passwords", passwords),
            ("wrong codes or links from mails", codes),
            ("wrong second factors", factors),
            ("logins", logins),
        ]
    }

    async fn counter_subject(
        &self,
        who: &UserRef,
        accounts: &[AffectedAccount],
    ) -> Result<CounterSubject> {
        let email = match who {
            UserRef::Email(email) => Some(email.clone()),
            UserRef::Id(_) => accounts.first().and_then(|account| account.email.clone()),
        };
        Ok(CounterSubject {
            user_ids: accounts.iter().map(|account| account.id).collect(),
            addresses: match &email {
                Some(email) => self.recent_addresses(email).await?,
                None => Vec::new(),
            },
            email,
        })
    }

    /// A counter's key does not give its IP address away, but the audit trail has it.
    async fn recent_addresses(&self, email: &Email) -> Result<Vec<IpAddr>> {
        let limits = &self.settings().limits;
        // The period is doubled to allow for a difference between this clock and Postgres's.
        let span = 2 * limits.failures.period.max(limits.sessions.period);
        let filter = AuditFilter {
            since: clock::now().checked_sub(span),
            ..AuditFilter::about(&UserRef::Email(email.clone()))
        };
        let rows = self.db.audit_page(&filter, None, MOST_FAILURES).await?.rows;
        Ok(rows.into_iter().filter_map(|row| row.address).collect())
    }
}
