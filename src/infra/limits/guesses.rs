//! The kinds of guess, and the limits that each is counted under.

use std::{net::IpAddr, time::Duration};

use uuid::Uuid;

use super::{
    FirstFactor, GuessUnderWay, LimitSetting, Limits, Patience,
    attempts::{Counter, GUESSES_FROM, half_of},
    network_of,
};
use crate::{
    domain::{email::Email, factor_kind::FactorKind, identity::Identity, refusal::Refusal},
    infra::db::{Actor, NewGuess, RateLimit},
};

/// An authenticator's code may have only half a minute left, and would count as wrong after that.
const LONGEST_WAIT_WITH_TOTP: Duration = Duration::from_secs(15);

/// What is being guessed, and for which account.
#[derive(Clone, Copy)]
pub enum Guess<'a> {
    Password(&'a Email),
    /// A password that the CAPTCHA kept from Supabase, so that it could open only a local account.
    LocalPassword(&'a Email),
    MailCode(&'a Email),
    /// All kinds of factor share one count, so that a further factor gives no further guesses.
    SecondFactor(&'a Identity, FirstFactor, FactorKind),
    /// A mailed link whose link context gives the recipient and the time of sending. Only the
    /// mail's reader has that context, so nobody else can use up its guesses.
    LinkWithContext(&'a Email, Duration),
    /// A mailed link without a link context, whose account the visitor has named.
    LinkOf(&'a Email),
    /// A mailed link that could be anyone's, so all such links share one account's guesses. One
    /// network gets half of those, and so cannot use them up for the others.
    UnnamedLink,
    /// A code that confirms a change of email address, with the address that it was sent to.
    EmailChangeCode(&'a Email),
    /// A mailed link that confirms a change of email address, with the user whom its link context
    /// names. The link could still be anyone's, and its effect cannot be undone. So all links with
    /// a context share one count, of which one user gets half.
    EmailChangeLink(Option<Uuid>),
    /// A PKCE code is too long to be guessed.
    PkceCode,
    /// A passkey is counted only because a wrong one writes an audit row.
    Passkey,
}

impl<'a> Guess<'a> {
    /// What is guessed, as part of a counter's key. Stored.
    fn name(self) -> String {
        match self {
            Self::Password(_) => "password".into(),
            Self::LocalPassword(_) => "local password".into(),
            Self::MailCode(_) => "mail code".into(),
            Self::EmailChangeCode(_) | Self::EmailChangeLink(_) => "email change".into(),
            Self::SecondFactor(_, after, _) => format!("totp{}", after.suffix()),
            Self::Passkey => "passkey".into(),
            Self::LinkWithContext(..) | Self::LinkOf(_) | Self::UnnamedLink | Self::PkceCode => {
                "link".into()
            }
        }
    }

    /// The account, as part of a counter's key. Empty where it is not known. Stored.
    fn account(self) -> String {
        match self {
            Self::Password(email)
            | Self::LocalPassword(email)
            | Self::MailCode(email)
            | Self::LinkOf(email)
            | Self::EmailChangeCode(email) => email.as_str().into(),
            Self::LinkWithContext(email, at) => format!("{} {}", email.as_str(), at.as_nanos()),
            Self::SecondFactor(user, ..) => user.user_id.to_string(),
            Self::EmailChangeLink(Some(_)) => "postmarked".into(),
            Self::EmailChangeLink(None) | Self::UnnamedLink | Self::PkceCode | Self::Passkey => {
                String::new()
            }
        }
    }

    /// The detail and the email address of a lock-out in the audit trail.
    fn for_audit(self) -> (String, Option<&'a str>) {
        match self {
            Self::SecondFactor(user, after, kind) => {
                let detail = format!("{}{}", kind.name(), after.suffix());
                (detail, Some(user.email.as_str()))
            }
            _ => (self.name(), self.email().and_then(Email::for_audit)),
        }
    }

    /// The email address for which the guess is counted.
    pub fn email(self) -> Option<&'a Email> {
        match self {
            Self::Password(email)
            | Self::LocalPassword(email)
            | Self::MailCode(email)
            | Self::LinkWithContext(email, _)
            | Self::LinkOf(email)
            | Self::EmailChangeCode(email) => Some(email),
            Self::SecondFactor(..)
            | Self::UnnamedLink
            | Self::EmailChangeLink(_)
            | Self::PkceCode
            | Self::Passkey => None,
        }
    }
}

/// Where one guess is counted.
pub struct GuessLimits {
    /// The limits that count only guesses at one account, which an admin may reset.
    pub own: Vec<RateLimit>,
    shared: Vec<RateLimit>,
}

impl Limits {
    /// Waits until the guess may be checked. Only guesses that were judged wrong can refuse it.
    pub async fn begin_guess(
        &self,
        guess: Guess<'_>,
        actor: &Actor,
    ) -> Result<GuessUnderWay, Refusal> {
        let GuessLimits { own, shared } = self.limits_on_guess(guess, actor.address);
        let (purpose, email) = guess.for_audit();
        let new = NewGuess {
            own,
            shared,
            account: match guess {
                Guess::Password(email) => self.account_keys(email).pop(),
                _ => None,
            },
            purpose: &purpose,
            email,
        };
        let patience = match guess {
            Guess::SecondFactor(.., FactorKind::Totp) => {
                Patience::current().at_most(LONGEST_WAIT_WITH_TOTP)
            }
            _ => Patience::current(),
        };
        let begun = GuessUnderWay::begin(&new, actor, &patience, self).await;
        let network = network_of(actor.address).to_string();
        let for_network: Counter = (&[GUESSES_FROM, &network], self.settings.address_failures);
        self.report_if_full(begun, for_network, LimitSetting::AddressFailures)
            .await
    }

    /// Counts a guess that needs no checking as wrong.
    pub async fn count_guess(&self, guess: Guess<'_>, actor: &Actor) -> Result<(), Refusal> {
        let GuessLimits { own, shared } = self.limits_on_guess(guess, actor.address);
        let (purpose, email) = guess.for_audit();
        self.count([own, shared].concat(), &purpose, email, actor)
            .await?;
        Ok(())
    }

    /// Refuses a guess that is locked out, and counts nothing.
    pub async fn check_guess(&self, guess: Guess<'_>, actor: &Actor) -> Result<(), Refusal> {
        let GuessLimits { own, shared } = self.limits_on_guess(guess, actor.address);
        let (purpose, email) = guess.for_audit();
        self.check(&[own, shared].concat(), &purpose, email, actor)
            .await
    }

    /// Lifts the lock-outs of a user who has chosen a new password. A local account with the same
    /// email address shares the counts and keeps its password, so then they stay.
    pub async fn forget_wrong_passwords(&self, user: &Identity) {
        let Some(email) = Email::parse(&user.email) else {
            return;
        };
        let forgotten = async {
            match self.db.read_local_account(email.as_str()).await? {
                Some(_) => Ok(()),
                None => {
                    self.db
                        .forget_wrong_passwords(&self.account_keys(&email))
                        .await
                }
            }
        };
        if let Err(error) = forgotten.await {
            tracing::warn!(%error, "wrong guesses at a replaced password stay counted");
        }
    }

    /// What marks the counters of an account's wrong passwords, under each accepted secret.
    fn account_keys(&self, email: &Email) -> Vec<Vec<u8>> {
        self.keys_of_counter(&["passwords of", email.as_str()])
    }

    pub fn limits_on_guess(&self, guess: Guess<'_>, from: IpAddr) -> GuessLimits {
        let (name, account) = (&*guess.name(), guess.account());
        let network = network_of(from).to_string();
        let (at_account, from_network) = (["guess", name, &account], [GUESSES_FROM, &network]);
        let per_network = self.settings.address_failures;
        let from_network = (&from_network[..], per_network);
        // There are only a million codes, so they have a lower limit than passwords.
        let codes = (&at_account[..], self.flows.codes);
        let passwords: &[Counter] = &[
            (&["guess", name, &account, &network], self.settings.failures),
            (&at_account, self.settings.account_failures),
        ];
        let half = half_of(self.flows.codes);
        let local: Counter = (&["local passwords from", &network], per_network);
        let unnamed: Counter = (&["unnamed links from", &network], half);
        let (own, shared): (&[Counter], &[Counter]) = match guess {
            Guess::Password(_) => (passwords, &[from_network]),
            Guess::LocalPassword(_) => (passwords, &[local]),
            Guess::MailCode(_) | Guess::SecondFactor(..) => (&[codes], &[from_network]),
            Guess::LinkOf(_) | Guess::EmailChangeCode(_) => (&[codes], &[from_network]),
            Guess::EmailChangeLink(Some(user_id)) => (
                &[(&["email change links of", &user_id.to_string()], half)],
                &[codes, from_network],
            ),
            Guess::UnnamedLink | Guess::EmailChangeLink(None) => {
                (&[], &[codes, unnamed, from_network])
            }
            Guess::LinkWithContext(..) => (&[codes], &[]),
            Guess::PkceCode | Guess::Passkey => (&[], &[from_network]),
        };
        GuessLimits {
            own: self.rate_limits(own),
            shared: self.rate_limits(shared),
        }
    }
}
