//! Counting guesses and requests for mail or texts. Each is counted before it is tried and refunded
//! afterwards, so parallel attempts cannot overshoot a limit.

use std::{
    net::IpAddr,
    time::{Duration, SystemTime},
};

use uuid::Uuid;

use super::{Limits, network_of};
use crate::{
    domain::{
        email::Email, factor_kind::FactorKind, identity::Identity, keyring::Purpose,
        refusal::Refusal,
    },
    infra::{
        config::Rate,
        db::{Actor, RateLimit, Spending},
    },
};

/// What came before a second factor. Each has its own count of wrong answers and of texts, so that
/// someone who has stolen the password cannot hold up the owner's recovery.
#[derive(Clone, Copy, strum::EnumIter)]
pub enum FirstFactor {
    /// Codes that are typed within a session count here too.
    Password,
    Mail,
    Provider,
    Passkey,
}

impl FirstFactor {
    /// Stored, as the end of a counter's name.
    fn suffix(self) -> &'static str {
        match self {
            Self::Password => "",
            Self::Mail => " after mail",
            Self::Provider => " after provider",
            Self::Passkey => " after passkey",
        }
    }
}

/// What is being guessed, and for which account.
#[derive(Clone, Copy)]
pub enum Guess<'a> {
    Password(&'a Email),
    /// One that no CAPTCHA let through to Supabase, so that it could open only a local account.
    LocalPassword(&'a Email),
    MailCode(&'a Email),
    /// All kinds share one count, so that a further factor gives no further guesses.
    SecondFactor(&'a Identity, FirstFactor, FactorKind),
    /// A link with the postmark of the mail that was sent at this time. Only its reader has that, so
    /// nobody else can use up its guesses.
    LinkWithContext(&'a Email, Duration),
    /// A link without a postmark, whose account the visitor has named.
    LinkOf(&'a Email),
    /// A link that could be anyone's, so all such links share one account's guesses. One network
    /// has half of those, and cannot use them up for the others.
    UnnamedLink,
    /// A code that confirms a change of address, by the mailbox that it went to.
    EmailChangeCode(&'a Email),
    /// A link that does, with the user whom its postmark names. It could still be anyone's, and
    /// cannot be taken back, so those with a postmark share one count, of which a user has half.
    EmailChangeLink(Option<Uuid>),
    /// Too long to be guessed.
    PkceCode,
    /// Counted only because a wrong one writes an audit row.
    Passkey,
}

impl<'a> Guess<'a> {
    /// Stored: part of a counter's key.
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

    /// The detail of a lock-out in the audit trail.
    fn purpose(self) -> String {
        match self {
            Self::SecondFactor(_, after, kind) => format!("{}{}", kind.name(), after.suffix()),
            _ => self.name(),
        }
    }

    /// The email address for which it is counted.
    pub fn email(self) -> Option<&'a Email> {
        match self {
            Self::Password(email) | Self::LocalPassword(email) | Self::MailCode(email) => {
                Some(email)
            }
            Self::LinkWithContext(email, _) | Self::LinkOf(email) => Some(email),
            Self::EmailChangeCode(email) => Some(email),
            Self::SecondFactor(..)
            | Self::UnnamedLink
            | Self::EmailChangeLink(_)
            | Self::PkceCode
            | Self::Passkey => None,
        }
    }

    fn email_for_audit(self) -> Option<&'a str> {
        match self {
            Self::SecondFactor(user, ..) => Some(&user.email),
            _ => self.email()?.for_audit(),
        }
    }
}

/// The name of what is counted, and how much of it is allowed.
type Counter<'a> = (&'a [&'a str], Rate);

fn half_of(rate: Rate) -> Rate {
    Rate::new((rate.count / 2).max(1), rate.period)
}

/// Where one guess is counted.
pub struct GuessLimits {
    /// Those that hold only guesses at one account, which an admin may empty.
    pub own: Vec<RateLimit>,
    shared: Vec<RateLimit>,
}

/// An attempt that has been counted, and stays so unless it is refunded.
#[derive(Clone)]
pub struct Attempt {
    buckets: Vec<RateLimit>,
    stamp: SystemTime,
}

impl Limits {
    pub async fn count_guess(&self, guess: Guess<'_>, actor: &Actor) -> Result<Attempt, Refusal> {
        let GuessLimits { own, shared } = self.limits_on_guess(guess, actor.address);
        let (buckets, email) = ([own, shared].concat(), guess.email_for_audit());
        self.count(buckets, &guess.purpose(), email, actor).await
    }

    pub fn limits_on_guess(&self, guess: Guess<'_>, from: IpAddr) -> GuessLimits {
        let (name, network) = (&*guess.name(), network_of(from).to_string());
        let account = match guess {
            Guess::SecondFactor(user, ..) => user.user_id.to_string(),
            Guess::EmailChangeLink(Some(_)) => "postmarked".into(),
            Guess::LinkWithContext(email, at) => format!("{} {}", email.as_str(), at.as_nanos()),
            _ => guess.email().map(Email::as_str).unwrap_or_default().into(),
        };
        let (at_account, from_network) = (["guess", name, &account], ["guesses from", &network]);
        let from_network = (&from_network[..], self.settings.address_failures);
        // There are only a million codes, so they have a lower limit than passwords.
        let codes = (&at_account[..], self.flows.codes);
        let passwords: &[Counter] = &[
            (&["guess", name, &account, &network], self.settings.failures),
            (&at_account, self.settings.account_failures),
        ];
        let half = half_of(self.flows.codes);
        let (own, shared): (&[Counter], &[Counter]) = match guess {
            Guess::Password(_) => (passwords, &[from_network]),
            Guess::LocalPassword(_) => (
                passwords,
                &[(
                    &["local passwords from", &network],
                    self.settings.address_failures,
                )],
            ),
            Guess::MailCode(_) | Guess::SecondFactor(..) => (&[codes], &[from_network]),
            Guess::LinkOf(_) | Guess::EmailChangeCode(_) => (&[codes], &[from_network]),
            Guess::EmailChangeLink(Some(user_id)) => (
                &[(&["email change links of", &user_id.to_string()], half)],
                &[codes, from_network],
            ),
            Guess::UnnamedLink | Guess::EmailChangeLink(None) => (
                &[],
                &[
                    codes,
                    (&["unnamed links from", &network], half),
                    from_network,
                ],
            ),
            Guess::LinkWithContext(..) => (&[codes], &[]),
            Guess::PkceCode | Guess::Passkey => (&[], &[from_network]),
        };
        let may_be_a_password = guess.email().is_some() && guess.email_for_audit().is_none();
        GuessLimits {
            own: self.buckets(own, !may_be_a_password),
            shared: self.buckets(shared, !may_be_a_password),
        }
    }

    /// Each `kind` of mail has a count of its own, so that requests for one do not use up another.
    pub async fn count_mail(
        &self,
        kind: &str,
        to: &Email,
        actor: &Actor,
    ) -> Result<Attempt, Refusal> {
        let network = network_of(actor.address).to_string();
        let counters: &[Counter] = &[
            (&["mails to", kind, to.as_str()], self.flows.mails),
            (&["mails from", &network], self.flows.address_mails),
        ];
        let buckets = self.buckets(counters, to.for_audit().is_some());
        self.count(buckets, "mail", to.for_audit(), actor).await
    }

    /// `after` is `None` for a number that is being enrolled. Anyone with an account can name any
    /// number, so such texts count apart, and get only half of the site's.
    pub async fn count_text(
        &self,
        user: &Identity,
        after: Option<FirstFactor>,
        number: &str,
        actor: &Actor,
    ) -> Result<Attempt, Refusal> {
        let name = format!("texts{}", after.map_or(" to enrol", FirstFactor::suffix));
        let (account, network) = (
            user.user_id.to_string(),
            network_of(actor.address).to_string(),
        );
        let limits = &self.flows;
        // Or one account could use up the site's, hour by hour.
        let share = Rate::new(
            (limits.site_texts.count / 20).max(5),
            limits.site_texts.period,
        );
        let counters: &[Counter] = &[
            (&[&name, "for", &account], limits.texts),
            (&[&name, "as the share of", &account], share),
            (&[&name, "to", number], limits.texts),
            (&["texts from", &network], limits.address_texts),
            (&["all texts"], limits.site_texts),
        ];
        let mut buckets = self.buckets(counters, false);
        if after.is_none() {
            buckets.extend(self.buckets(&[(&["all", &name], half_of(limits.site_texts))], false));
        }
        self.count(buckets, &name, Some(&user.email), actor).await
    }

    /// Counts a refunded guess for its IP address after all, since its refusal wrote an audit row.
    pub async fn count_refused_login(&self, actor: &Actor) {
        _ = self.count_for_network("password", actor).await;
    }

    /// Counts a postmarked link for its IP address once it has proved dead. Counting it before
    /// would let a neighbour's guesses refuse a good one.
    pub async fn count_dead_link(&self, actor: &Actor) -> Result<(), Refusal> {
        self.count_for_network("link", actor).await
    }

    /// Counts apart from guesses, so that a partner's mistake holds up nobody's login.
    pub async fn count_bad_jwt(&self, actor: &Actor) -> Result<(), Refusal> {
        let network = network_of(actor.address).to_string();
        let counter: Counter = (&["bad JWTs from", &network], self.settings.address_failures);
        self.count(self.buckets(&[counter], false), "bad JWTs", None, actor)
            .await?;
        Ok(())
    }

    /// Counts apart from guesses. Made-up tokens could otherwise empty Supabase's buckets.
    pub async fn count_failed_captcha(&self, actor: &Actor) {
        _ = self.count_captcha(actor).await;
    }

    /// Refuses an IP address that has failed too many, and counts nothing.
    pub async fn check_failed_captchas(&self, actor: &Actor) -> Result<(), Refusal> {
        self.refund(self.count_captcha(actor).await?).await;
        Ok(())
    }

    async fn count_captcha(&self, actor: &Actor) -> Result<Attempt, Refusal> {
        let network = network_of(actor.address).to_string();
        let counter: Counter = (&["CAPTCHAs from", &network], self.settings.address_failures);
        self.count(self.buckets(&[counter], false), "CAPTCHA", None, actor)
            .await
    }

    async fn count_for_network(&self, purpose: &str, actor: &Actor) -> Result<(), Refusal> {
        let network = network_of(actor.address).to_string();
        let counter: Counter = (&["guesses from", &network], self.settings.address_failures);
        self.count(self.buckets(&[counter], true), purpose, None, actor)
            .await?;
        Ok(())
    }

    /// Counts a refunded request for mail for its IP address, since its refusal wrote an audit row.
    pub async fn count_refused_mail(&self, actor: &Actor) {
        let network = network_of(actor.address).to_string();
        let counter: Counter = (&["mails from", &network], self.flows.address_mails);
        _ = self
            .count(self.buckets(&[counter], true), "mail", None, actor)
            .await;
    }

    /// Refuses a user who has had too many new sessions, and counts nothing.
    pub async fn check_sessions(&self, user: &Identity, actor: &Actor) -> Result<(), Refusal> {
        let buckets = vec![RateLimit::of_sessions(user.user_id, self.settings.sessions)];
        let attempt = self.count(buckets, "new sessions", Some(&user.email), actor);
        self.refund(attempt.await?).await;
        Ok(())
    }

    /// Counts a login that is about to await its second factor. Such a login may be abandoned, so
    /// the limits are multiples of that on sessions.
    pub async fn count_pending_login(&self, user: &Identity, actor: &Actor) -> Result<(), Refusal> {
        let buckets = self.limits_on_pending_login(user.user_id, actor.address);
        self.count(buckets, "pending logins", Some(&user.email), actor)
            .await?;
        Ok(())
    }

    pub fn limits_on_pending_login(&self, user_id: Uuid, from: IpAddr) -> Vec<RateLimit> {
        let (account, network) = (user_id.to_string(), network_of(from).to_string());
        let Rate { count, period } = self.settings.sessions;
        let counters: &[Counter] = &[
            (
                &["pending logins", &account, &network],
                Rate::new(3 * count, period),
            ),
            (&["pending logins", &account], Rate::new(10 * count, period)),
        ];
        self.buckets(counters, false)
    }

    /// A name may hold a password that was typed as the email address, so it is stored as a keyed
    /// hash. Each secret has a bucket, so that counts outlast a change of the secret. With
    /// `carry_over`, Postgres also gets the plain hash, to look up what the first release has counted.
    fn buckets(&self, counters: &[Counter], carry_over: bool) -> Vec<RateLimit> {
        let of_counter = |&(name, rate): &Counter| {
            let name = name.join("\0");
            let ids = self.keyring.tags(Purpose::Counter, name.as_bytes());
            ids.into_iter()
                .map(move |id| RateLimit::keyed(id, carry_over.then_some(&name), rate))
        };
        counters.iter().flat_map(of_counter).collect()
    }

    /// Counts one in every bucket, or in none. `purpose` and `email` describe a lock-out.
    async fn count(
        &self,
        buckets: Vec<RateLimit>,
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
