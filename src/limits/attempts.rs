//! Counting guesses and requests for mail. Each is counted before it is tried and refunded
//! afterwards, so parallel attempts cannot overshoot a limit.

use std::time::SystemTime;

use super::{Limits, network_of};
use crate::{
    access::Identity,
    db::{Actor, Bucket, Spending},
    email::Email,
    refusal::Refusal,
};

/// What is being guessed, and for which account.
#[derive(Clone, Copy)]
pub enum Guess<'a> {
    Password(&'a Email),
    MailCode(&'a Email),
    Totp(&'a Identity),
    /// A mailed link or a PKCE code. Neither names an account.
    Link,
}

impl<'a> Guess<'a> {
    /// Stored: part of a counter's key, and the detail of a lock-out in the audit trail.
    fn name(self) -> &'static str {
        match self {
            Self::Password(_) => "password",
            Self::MailCode(_) => "mail code",
            Self::Totp(_) => "totp",
            Self::Link => "link",
        }
    }

    fn email_for_audit(self) -> Option<&'a str> {
        match self {
            Self::Password(email) | Self::MailCode(email) => email.for_audit(),
            Self::Totp(user) => Some(&user.email),
            Self::Link => None,
        }
    }
}

/// An attempt that has been counted, and stays so unless it is refunded.
pub struct Attempt {
    buckets: Vec<Bucket>,
    stamp: SystemTime,
}

impl Limits {
    pub async fn count_guess(&self, guess: Guess<'_>, actor: &Actor) -> Result<Attempt, Refusal> {
        let (name, network) = (guess.name(), network_of(actor.address).to_string());
        let of_account = |account: &str, rate| Bucket::new(&["guess", name, account], rate);
        let mut buckets = match guess {
            Guess::Password(email) => vec![
                Bucket::new(
                    &["guess", name, email.as_str(), &network],
                    self.settings.failures,
                ),
                of_account(email.as_str(), self.settings.account_failures),
            ],
            // There are only a million codes, so they have a lower limit than passwords.
            Guess::MailCode(email) => vec![of_account(email.as_str(), self.journeys.codes)],
            Guess::Totp(user) => vec![of_account(&user.user_id.to_string(), self.journeys.codes)],
            Guess::Link => Vec::new(),
        };
        buckets.push(Bucket::new(
            &["guesses from", &network],
            self.settings.address_failures,
        ));
        self.count(buckets, name, guess.email_for_audit(), actor)
            .await
    }

    pub async fn count_mail(&self, to: &Email, actor: &Actor) -> Result<Attempt, Refusal> {
        let network = network_of(actor.address).to_string();
        let buckets = vec![
            Bucket::new(&["mails to", to.as_str()], self.journeys.mails),
            Bucket::new(&["mails from", &network], self.journeys.address_mails),
        ];
        self.count(buckets, "mail", to.for_audit(), actor).await
    }

    /// Counts one in every bucket, or in none. `purpose` and `email` describe a lock-out.
    async fn count(
        &self,
        buckets: Vec<Bucket>,
        purpose: &str,
        email: Option<&str>,
        actor: &Actor,
    ) -> Result<Attempt, Refusal> {
        match self
            .db
            .spend_attempt(&buckets, purpose, email, actor)
            .await?
        {
            Spending::Counted(stamp) => Ok(Attempt { buckets, stamp }),
            Spending::Refused { retry_after } => Err(Refusal::TooMany { retry_after }),
        }
    }

    /// Refunds a guess unless its outcome counts as one. The refund runs in the background, or an
    /// unresponsive Postgres would hold the request up twice.
    pub fn settle<T>(&self, attempt: Attempt, outcome: &Result<T, Refusal>) {
        if !outcome.as_ref().is_err_and(Refusal::counts_as_guess) {
            let limits = self.clone();
            self.background
                .spawn(async move { limits.refund(attempt).await });
        }
    }

    /// A refund that fails costs the visitor one attempt.
    pub async fn refund(&self, attempt: Attempt) {
        if let Err(error) = self
            .db
            .refund_attempt(&attempt.buckets, attempt.stamp)
            .await
        {
            tracing::warn!(%error, "an attempt could not be refunded");
        }
    }
}
