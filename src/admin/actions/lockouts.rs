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
    admin::db::{AuditFilter, Who},
    domain::{
        email::Email,
        factor_kind::FactorKind,
        identity::{Identity, IdentityKind},
    },
    infra::{
        clock,
        db::{AuditSubject, RateLimit},
        limits::{FirstFactor, Guess, network_of},
    },
};

/// Far more failures than the limits let one account have in the time that is searched.
const MOST_FAILURES: u32 = 10_000;

/// All the names under which one person's attempts are counted.
struct Guesser {
    email: Option<Email>,
    user_ids: Vec<Uuid>,
    /// Where they have tried from lately.
    addresses: Vec<IpAddr>,
}

pub struct Lockout {
    /// What there were too many of, such as "wrong passwords".
    pub cause: &'static str,
    /// Until it ends by itself.
    pub remaining: Duration,
}

impl Actions {
    /// Empty if the user is not locked out. Any admin may ask.
    pub async fn lockouts(&self, who: &Who) -> Result<Vec<Lockout>> {
        let guesser = self.guesser(who, &self.accounts(who).await?).await?;
        self.lockouts_of(&guesser).await
    }

    /// Forgets all of the user's wrong guesses. Gives the lock-outs that this ended.
    pub async fn lift_lockouts(&self, who: &Who) -> Result<Vec<Lockout>> {
        let accounts = self.accounts(who).await?;
        self.check_all(&accounts).await?;
        let guesser = self.guesser(who, &accounts).await?;
        if let (Who::Id(_), Some(email)) = (who, &guesser.email) {
            // Passwords are counted by email address, which another account may have too.
            self.check(&Who::Email(email.clone())).await?;
        }
        let lockouts = self.lockouts_of(&guesser).await?;
        let causes: Vec<_> = lockouts.iter().map(|lockout| lockout.cause).collect();
        let limits = self.limits_by_cause(&guesser).into_iter();
        let limits: Vec<_> = limits.flat_map(|(_, limits)| limits).collect();
        let email = guesser.email.as_ref().map(Email::as_str);
        let subject = AuditSubject::new(guesser.user_ids.first().copied(), email);
        let detail = causes.join(", ");
        self.db.forget_attempts(&limits, &subject, &detail).await?;
        Ok(lockouts)
    }

    async fn lockouts_of(&self, guesser: &Guesser) -> Result<Vec<Lockout>> {
        let mut lockouts = Vec::new();
        for (cause, limits) in self.limits_by_cause(guesser) {
            if let Some(remaining) = self.db.time_until_room(&limits).await? {
                lockouts.push(Lockout { cause, remaining });
            }
        }
        Ok(lockouts)
    }

    /// Not those of an IP address or of the whole site, which hold others' guesses too.
    fn limits_by_cause(&self, guesser: &Guesser) -> [(&'static str, Vec<RateLimit>); 4] {
        // Any one will do for the counters that do not depend on it.
        let nowhere = IpAddr::from(Ipv4Addr::UNSPECIFIED);
        let addresses = guesser.addresses.iter().copied().chain([nowhere]);
        let networks: BTreeSet<_> = addresses.map(network_of).collect();
        let own = |guess, network| self.limits.limits_on_guess(guess, network).own;

        let [mut passwords, mut codes, mut factors, mut logins] = [const { Vec::new() }; 4];
        if let Some(email) = &guesser.email {
            for guess in [Guess::Password(email), Guess::LocalPassword(email)] {
                passwords.extend(networks.iter().flat_map(|&network| own(guess, network)));
            }
            for guess in [Guess::MailCode, Guess::LinkOf, Guess::EmailChangeCode] {
                codes.extend(own(guess(email), nowhere));
            }
        }
        for &id in &guesser.user_ids {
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

    async fn guesser(&self, who: &Who, accounts: &[AffectedAccount]) -> Result<Guesser> {
        let email = match who {
            Who::Email(email) => Some(email.clone()),
            Who::Id(_) => accounts.first().and_then(|account| account.email.clone()),
        };
        Ok(Guesser {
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
        // Twice, for the difference between this clock and Postgres's.
        let span = 2 * limits.failures.period.max(limits.sessions.period);
        let filter = AuditFilter {
            since: clock::now().checked_sub(span),
            ..AuditFilter::about(&Who::Email(email.clone()))
        };
        let rows = self.db.audit_page(&filter, None, MOST_FAILURES).await?.rows;
        Ok(rows.into_iter().filter_map(|row| row.address).collect())
    }
}
