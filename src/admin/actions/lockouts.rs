//! Telling whether a user is locked out, and letting them try again.

use std::net::IpAddr;

use super::{Actions, Result, accounts::AffectedAccount};
use crate::{
    domain::email::Email,
    infra::{
        clock,
        db::{AuditFilter, Who},
        limits::{Guesser, Lockout},
    },
};

/// Far more failures than the limits let one account have in the time that is searched.
const MOST_FAILURES: u32 = 10_000;

impl Actions {
    /// Empty if the user is not locked out. Any admin may ask.
    pub async fn lockouts(&self, who: &Who) -> Result<Vec<Lockout>> {
        let guesser = self.guesser(who, &self.accounts(who).await?).await?;
        Ok(self.limits.lockouts(&guesser).await?)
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
        Ok(self.limits.lift_lockouts(&guesser).await?)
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
