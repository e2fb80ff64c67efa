//! The counters that can keep one user out, as an admin sees them.

use std::{
    collections::BTreeSet,
    net::{IpAddr, Ipv4Addr},
    time::Duration,
};

use strum::IntoEnumIterator;
use uuid::Uuid;

use super::{FirstFactor, Guess, Limits, network_of};
use crate::{
    domain::{
        email::Email,
        factor_kind::FactorKind,
        identity::{Identity, IdentityKind},
    },
    infra::{
        db,
        db::{AuditSubject, RateLimit},
    },
};

/// All the names under which one person's attempts are counted.
pub struct Guesser {
    pub email: Option<Email>,
    pub user_ids: Vec<Uuid>,
    /// Where they have tried from lately.
    pub addresses: Vec<IpAddr>,
}

pub struct Lockout {
    /// What there were too many of, such as "wrong passwords".
    pub cause: &'static str,
    /// Until it ends by itself.
    pub remaining: Duration,
}

impl Limits {
    pub async fn lockouts(&self, guesser: &Guesser) -> db::Result<Vec<Lockout>> {
        let mut lockouts = Vec::new();
        for (cause, buckets) in self.limits_by_cause(guesser) {
            if let Some(remaining) = self.db.time_until_room(&buckets).await? {
                lockouts.push(Lockout { cause, remaining });
            }
        }
        Ok(lockouts)
    }

    /// Empties every counter, full or not, and audits that. Gives the lock-outs that there were.
    pub async fn lift_lockouts(&self, guesser: &Guesser) -> db::Result<Vec<Lockout>> {
        let lockouts = self.lockouts(guesser).await?;
        let causes: Vec<_> = lockouts.iter().map(|lockout| lockout.cause).collect();
        let buckets = self.limits_by_cause(guesser).into_iter();
        let buckets: Vec<_> = buckets.flat_map(|(_, buckets)| buckets).collect();
        let email = guesser.email.as_ref().map(Email::as_str);
        let subject = AuditSubject::new(guesser.user_ids.first().copied(), email);
        let detail = causes.join(", ");
        self.db.forget_attempts(&buckets, &subject, &detail).await?;
        Ok(lockouts)
    }

    /// Not those of an IP address or of the whole site, which hold others' guesses too.
    fn limits_by_cause(&self, guesser: &Guesser) -> [(&'static str, Vec<RateLimit>); 4] {
        // Any one will do for the counters that do not depend on it.
        let nowhere = IpAddr::from(Ipv4Addr::UNSPECIFIED);
        let addresses = guesser.addresses.iter().copied().chain([nowhere]);
        let networks: BTreeSet<_> = addresses.map(network_of).collect();
        let own = |guess, network| self.limits_on_guess(guess, network).own;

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
                factors.extend(self.limits_on_guess(guess, nowhere).own);
            }
            logins.push(RateLimit::of_sessions(id, self.settings.sessions));
            for &network in &networks {
                logins.extend(self.limits_on_pending_login(id, network));
            }
        }
        [
            ("wrong passwords", passwords),
            ("wrong codes or links from mails", codes),
            ("wrong second factors", factors),
            ("logins", logins),
        ]
    }
}
