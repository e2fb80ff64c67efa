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

/// What came before a second factor. Each kind has its own count of wrong answers and of text
/// messages, so that someone who has stolen the password cannot hold up the owner's recovery.
#[derive(Debug, Clone, Copy, PartialEq, Eq, strum::EnumIter)]
pub enum FirstFactor {
    /// Codes that are typed within a session count here too.
    Password,
    Mail,
    Provider,
    Passkey,
}

impl FirstFactor {
    /// The end of a counter's name, which is stored.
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

/// The name of what is counted, and how much of it is allowed.
type Counter<'a> = (&'a [&'a str], Rate);

fn half_of(rate: Rate) -> Rate {
    Rate::new((rate.count / 2).max(1), rate.period)
}

/// Where one guess is counted.
pub struct GuessLimits {
    /// The limits that count only guesses at one account, which an admin may reset.
    pub own: Vec<RateLimit>,
    shared: Vec<RateLimit>,
}

/// An attempt that has been counted, and stays so unless it is refunded.
#[derive(Clone)]
pub struct Attempt {
    limits: Vec<RateLimit>,
    stamp: SystemTime,
}

impl Limits {
    pub async fn count_guess(&self, guess: Guess<'_>, actor: &Actor) -> Result<Attempt, Refusal> {
        let GuessLimits { own, shared } = self.limits_on_guess(guess, actor.address);
        let (detail, email) = if let Guess::SecondFactor(user, after, kind) = guess {
            let detail = format!("{}{}", kind.name(), after.suffix());
            (detail, Some(user.email.as_str()))
        } else {
            (guess.name(), guess.email().and_then(Email::for_audit))
        };
        self.count([own, shared].concat(), &detail, email, actor)
            .await
    }

    pub fn limits_on_guess(&self, guess: Guess<'_>, from: IpAddr) -> GuessLimits {
        let (name, account) = (&*guess.name(), guess.account());
        let network = network_of(from).to_string();
        let (at_account, from_network) = (["guess", name, &account], ["guesses from", &network]);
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
        let limits = self.rate_limits(counters);
        self.count(limits, "mail", to.for_audit(), actor).await
    }

    /// Counts a text message. `after` is `None` for a number that is being enrolled. Anyone with an
    /// account can name any number, so those messages count apart, and get only half of the site's
    /// limit.
    pub async fn count_text(
        &self,
        user: &Identity,
        after: Option<FirstFactor>,
        number: &str,
        actor: &Actor,
    ) -> Result<Attempt, Refusal> {
        let name = format!("texts{}", after.map_or(" to enrol", FirstFactor::suffix));
        let account = user.user_id.to_string();
        let network = network_of(actor.address).to_string();
        let (flows, site) = (&self.flows, self.flows.site_texts);
        // Without a share of its own, one account could use up the site's limit, hour by hour.
        let share = Rate::new((site.count / 20).max(5), site.period);
        let counters: &[Counter] = &[
            (&[&name, "for", &account], flows.texts),
            (&[&name, "as the share of", &account], share),
            (&[&name, "to", number], flows.texts),
            (&["texts from", &network], flows.address_texts),
            (&["all texts"], site),
        ];
        let mut limits = self.rate_limits(counters);
        if after.is_none() {
            limits.extend(self.rate_limits(&[(&["all", &name], half_of(site))]));
        }
        self.count(limits, &name, Some(&user.email), actor).await
    }

    /// Counts a refunded guess for its IP address after all, since its refusal wrote an audit row.
    pub async fn count_refused_login(&self, actor: &Actor) {
        _ = self.count_failure("guesses from", "password", actor).await;
    }

    /// Counts a mailed link that has a link context for its IP address, once the link has proved
    /// dead. If it were counted before, a neighbour's guesses could get a good link refused.
    pub async fn count_dead_link(&self, actor: &Actor) -> Result<Attempt, Refusal> {
        self.count_failure("guesses from", "link", actor).await
    }

    /// Bad JWTs count apart from guesses, so that a partner's mistake holds up nobody's login.
    pub async fn count_bad_jwt(&self, actor: &Actor) -> Result<Attempt, Refusal> {
        self.count_failure("bad JWTs from", "bad JWTs", actor).await
    }

    /// Failed CAPTCHAs count apart from guesses. Without a limit, made-up tokens could use up
    /// Supabase's rate limits.
    pub async fn count_failed_captcha(&self, actor: &Actor) -> Result<Attempt, Refusal> {
        self.count_failure("CAPTCHAs from", "CAPTCHA", actor).await
    }

    /// Refuses an IP address that has failed too many CAPTCHAs, and counts nothing.
    pub async fn check_failed_captchas(&self, actor: &Actor) -> Result<(), Refusal> {
        self.refund(self.count_failed_captcha(actor).await?).await;
        Ok(())
    }

    /// Counts one failure in the client's network, in the counter `name`.
    async fn count_failure(
        &self,
        name: &str,
        detail: &str,
        actor: &Actor,
    ) -> Result<Attempt, Refusal> {
        let network = network_of(actor.address).to_string();
        let counter: Counter = (&[name, &network], self.settings.address_failures);
        self.count(self.rate_limits(&[counter]), detail, None, actor)
            .await
    }

    /// Counts a refunded request for mail for its IP address, since its refusal wrote an audit row.
    pub async fn count_refused_mail(&self, actor: &Actor) {
        let network = network_of(actor.address).to_string();
        let counter: Counter = (&["mails from", &network], self.flows.address_mails);
        let limits = self.rate_limits(&[counter]);
        _ = self.count(limits, "mail", None, actor).await;
    }

    /// Refuses a user who has had too many new sessions, and counts nothing.
    pub async fn check_sessions(&self, user: &Identity, actor: &Actor) -> Result<(), Refusal> {
        let limits = vec![RateLimit::of_sessions(user.user_id, self.settings.sessions)];
        let attempt = self.count(limits, "new sessions", Some(&user.email), actor);
        self.refund(attempt.await?).await;
        Ok(())
    }

    /// Counts a login that is about to await its second factor. Such a login may be abandoned, so
    /// its limits are multiples of the limit on sessions.
    pub async fn count_pending_login(&self, user: &Identity, actor: &Actor) -> Result<(), Refusal> {
        let limits = self.limits_on_pending_login(user.user_id, actor.address);
        self.count(limits, "pending logins", Some(&user.email), actor)
            .await?;
        Ok(())
    }

    pub fn limits_on_pending_login(&self, user_id: Uuid, from: IpAddr) -> Vec<RateLimit> {
        let (account, network) = (user_id.to_string(), network_of(from).to_string());
        let Rate { count, period } = self.settings.sessions;
        let times = |factor: u32| Rate::new(factor * count, period);
        self.rate_limits(&[
            (&["pending logins", &account, &network], times(3)),
            (&["pending logins", &account], times(10)),
        ])
    }

    /// A counter's name may hold a password that was typed as the email address, so it is stored as
    /// a keyed hash. There is one for each accepted secret, so that counts outlast a rotation of
    /// `VESTIBULE_SECRET`.
    fn rate_limits(&self, counters: &[Counter]) -> Vec<RateLimit> {
        let of_counter = |&(name, rate): &Counter| {
            let name = name.join("\0");
            let ids = self.keyring.tags(Purpose::Counter, name.as_bytes());
            ids.into_iter().map(move |id| RateLimit::keyed(id, rate))
        };
        counters.iter().flat_map(of_counter).collect()
    }

    /// Counts one attempt under all `limits`, or under none. `detail` and `email` describe a
    /// lock-out in the audit trail.
    async fn count(
        &self,
        limits: Vec<RateLimit>,
        detail: &str,
        email: Option<&str>,
        actor: &Actor,
    ) -> Result<Attempt, Refusal> {
        match self.db.spend_attempt(&limits, detail, email, actor).await? {
            Spending::Counted(stamp) => Ok(Attempt { limits, stamp }),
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
        if let Err(error) = self.db.refund_attempt(&attempt.limits, attempt.stamp).await {
            tracing::warn!(%error, "an attempt could not be refunded");
        }
    }
}
