//! Telling whether a user is locked out, and letting them try again.

use std::{
    collections::BTreeSet,
    net::{IpAddr, Ipv4Addr},
    time::Duration,
};

use strum::IntoEnumIterator;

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

/// The rate limits that can lock one user out, by what they count.
type LimitsByCause = [(&'static str, Vec<RateLimit>); 4];

pub struct Lockout {
    /// What the user had too many of, such as "wrong passwords".
    pub cause: &'static str,
    /// The time until the lock-out ends by itself.
    pub remaining: Duration,
}

impl Actions {
    /// Lists the user's lock-outs. Any admin may ask.
    pub async fn lockouts(&self, who: &UserRef) -> Result<Vec<Lockout>> {
        let accounts = self.accounts(who).await?;
        let limits = self.limits_by_cause(email_of(who, &accounts), &accounts);
        self.lockouts_under(&limits.await?).await
    }

    /// Forgets all of the user's wrong guesses. Returns the lock-outs that this ended.
    pub async fn lift_lockouts(&self, who: &UserRef) -> Result<Vec<Lockout>> {
        let accounts = self.accounts(who).await?;
        self.check_all(&accounts).await?;
        let email = email_of(who, &accounts);
        if let (UserRef::Id(_), Some(email)) = (who, email) {
            // Passwords are counted by email address, which another account may have too.
            self.check(&UserRef::Email(email.clone())).await?;
        }
        let limits = self.limits_by_cause(email, &accounts).await?;
        let lockouts = self.lockouts_under(&limits).await?;
        let causes: Vec<_> = lockouts.iter().map(|lockout| lockout.cause).collect();
        let limits: Vec<_> = limits.into_iter().flat_map(|(_, limits)| limits).collect();
        let user_id = accounts.first().map(|&(id, _)| id);
        self.db
            .forget_attempts(
                &limits,
                user_id,
                email.map(Email::as_str),
                &causes.join(", "),
            )
            .await?;
        Ok(lockouts)
    }

    async fn lockouts_under(&self, limits: &LimitsByCause) -> Result<Vec<Lockout>> {
        let mut lockouts = Vec::new();
        for &(cause, ref limits) in limits {
            if let Some(remaining) = self.db.time_until_room(limits).await? {
                lockouts.push(Lockout { cause, remaining });
            }
        }
        Ok(lockouts)
    }

    /// Limits on an IP address or on the whole site are left out, since they count other people's
    /// guesses too.
    async fn limits_by_cause(
        &self,
        email: Option<&Email>,
        accounts: &[AffectedAccount],
    ) -> Result<LimitsByCause> {
        // Any IP address will do for the counters that do not depend on one.
        let nowhere = IpAddr::from(Ipv4Addr::UNSPECIFIED);
        let mut networks = BTreeSet::from([network_of(nowhere)]);
        let own = |guess, network| self.limits.limits_on_guess(guess, network).own;

        let [mut passwords, mut codes, mut factors, mut logins] = [const { Vec::new() }; 4];
        if let Some(email) = email {
            let addresses = self.recent_addresses(email).await?;
            networks.extend(addresses.into_iter().map(network_of));
            for guess in [Guess::Password(email), Guess::LocalPassword(email)] {
                passwords.extend(networks.iter().flat_map(|&network| own(guess, network)));
            }
            for guess in [Guess::MailCode, Guess::LinkOf, Guess::EmailChangeCode] {
                codes.extend(own(guess(email), nowhere));
            }
        }
        for &(id, _) in accounts {
            codes.extend(own(Guess::EmailChangeLink(Some(id)), nowhere));
            // Only the id counts, and all kinds of factor share one counter.
            let kind = IdentityKind::SupabaseSession;
            let user = Identity::plain(kind, id, String::new(), String::new());
            for after in FirstFactor::iter() {
                let guess = Guess::SecondFactor(&user, after, FactorKind::Totp);
                factors.extend(self.limits.limits_on_guess(guess, nowhere).own);
            }
            let rate = self.settings().limits.sessions;
            logins.push(RateLimit::of_sessions(id, rate));
            logins.push(RateLimit::of_personal_tokens(id, rate));
            for &network in &networks {
                logins.extend(self.limits.limits_on_pending_login(id, network));
            }
        }
        Ok([
            ("wrong passwords", passwords),
            ("wrong codes or links from mails", codes),
            ("wrong second factors", factors),
            ("logins", logins),
        ])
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

fn email_of<'a>(who: &'a UserRef, accounts: &'a [AffectedAccount]) -> Option<&'a Email> {
    match who {
        UserRef::Email(email) => Some(email),
        UserRef::Id(_) => accounts.first()?.1.as_ref(),
    }
}
