//! Counting requests for mail or texts, and failures that need no checking. A request is counted
//! before it is tried and refunded if nothing came of it, so parallel ones cannot overshoot a limit.

use std::{net::IpAddr, time::SystemTime};

use uuid::Uuid;

use super::{FirstFactor, LimitSetting, Limits, network_of};
use crate::{
    domain::{
        email::Email, identity::Identity, keyring::Purpose, outage::Outage, refusal::Refusal,
    },
    infra::{
        config::Rate,
        db::{Actor, RateLimit, Spending},
    },
};

/// How the key of a network's count of wrong guesses begins. Stored.
pub(super) const GUESSES_FROM: &str = "guesses from";

/// The name of what is counted, and how much of it is allowed.
pub(super) type Counter<'a> = (&'a [&'a str], Rate);

pub(super) fn half_of(rate: Rate) -> Rate {
    Rate::new((rate.count / 2).max(1), rate.period)
}

/// An attempt that has been counted, and stays so unless it is refunded.
#[derive(Clone)]
pub struct Attempt {
    limits: Vec<RateLimit>,
    stamp: SystemTime,
}

impl Limits {
    /// Each `kind` of mail has a count of its own, so that requests for one do not use up another.
    pub async fn count_mail(
        &self,
        kind: &str,
        to: &Email,
        actor: &Actor,
    ) -> Result<Attempt, Refusal> {
        let network = network_of(actor.address).to_string();
        let for_recipient: Counter = (&["mails to", kind, to.as_str()], self.flows.mails);
        let for_network: Counter = (&["mails from", &network], self.flows.address_mails);
        let limits = self.rate_limits(&[for_recipient, for_network]);
        let counted = self.count(limits, "mail", to.for_audit(), actor).await;
        self.report_if_full(counted, for_network, LimitSetting::AddressMails)
            .await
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
        let for_network: Counter = (&["texts from", &network], flows.address_texts);
        let counters: &[Counter] = &[
            (&[&name, "for", &account], flows.texts),
            (&[&name, "as the share of", &account], share),
            (&[&name, "to", number], flows.texts),
            for_network,
            (&["all texts"], site),
        ];
        let mut limits = self.rate_limits(counters);
        if after.is_none() {
            limits.extend(self.rate_limits(&[(&["all", &name], half_of(site))]));
        }
        let counted = self.count(limits, &name, Some(&user.email), actor).await;
        self.report_if_full(counted, for_network, LimitSetting::AddressTexts)
            .await
    }

    /// Names `setting` to the operator if `outcome` is a limit's refusal and `counter` is full.
    pub(super) async fn report_if_full<T>(
        &self,
        outcome: Result<T, Refusal>,
        counter: Counter<'_>,
        setting: LimitSetting,
    ) -> Result<T, Refusal> {
        if let Err(Refusal::TooMany { .. } | Refusal::Busy { .. }) = outcome
            && let Ok(true) = self.db.is_full(&self.rate_limits(&[counter])).await
        {
            self.overload.report(setting);
        }
        outcome
    }

    /// Gives an IP address back the mail that it asked for, once that has signed its reader in. The
    /// mail stays counted for its recipient, which bounds these refunds.
    pub async fn refund_mail(&self, kind: &str, to: &Email, from: IpAddr) {
        let network = network_of(from).to_string();
        self.refund_shared(&["mails to", kind, to.as_str()], &["mails from", &network])
            .await;
    }

    /// Like [`Self::refund_mail`], for a text message.
    pub async fn refund_text(&self, user_id: Uuid, after: FirstFactor, from: IpAddr) {
        let (name, account) = (format!("texts{}", after.suffix()), user_id.to_string());
        let network = network_of(from).to_string();
        self.refund_shared(&[&name, "for", &account], &["texts from", &network])
            .await;
    }

    async fn refund_shared(&self, own: &[&str], shared: &[&str]) {
        let (own, shared) = (self.keys_of_counter(own), self.keys_of_counter(shared));
        if let Err(error) = self.db.refund_shared_attempt(&own, &shared).await {
            tracing::warn!(%error, "an attempt could not be refunded");
        }
    }

    /// Counts a login whose proof was right, but whose user is refused. The count only bounds the
    /// audit rows, so this is false if the refusal is to write none.
    pub async fn count_refused_login(&self, actor: &Actor) -> Result<bool, Outage> {
        let counted = self.count_failure("refused logins from", "refused logins", actor);
        match counted.await {
            Err(Refusal::Outage(outage)) => Err(outage),
            counted => Ok(counted.is_ok()),
        }
    }

    /// Counts a mailed link that has a link context for its IP address, once the link has proved
    /// dead. If it were counted before, a neighbour's guesses could get a good link refused.
    pub async fn count_dead_link(&self, actor: &Actor) -> Result<Attempt, Refusal> {
        self.count_failure(GUESSES_FROM, "link", actor).await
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
        let limits = self.limits_on_failures("CAPTCHAs from", actor);
        self.check(&limits, "CAPTCHA", None, actor).await
    }

    /// Counts one failure in the client's network, in the counter `name`.
    async fn count_failure(
        &self,
        name: &str,
        detail: &str,
        actor: &Actor,
    ) -> Result<Attempt, Refusal> {
        let limits = self.limits_on_failures(name, actor);
        self.count(limits, detail, None, actor).await
    }

    fn limits_on_failures(&self, name: &str, actor: &Actor) -> Vec<RateLimit> {
        let network = network_of(actor.address).to_string();
        self.rate_limits(&[(&[name, &network], self.settings.address_failures)])
    }

    /// Counts a refunded request for mail for its IP address, since its refusal wrote an audit row.
    pub async fn count_refused_mail(&self, actor: &Actor) {
        let network = network_of(actor.address).to_string();
        let counter: Counter = (&["mails from", &network], self.flows.address_mails);
        let limits = self.rate_limits(&[counter]);
        _ = self.count(limits, "mail", None, actor).await;
    }

    /// Refuses a user who has had too many new sessions, or personal tokens, and counts nothing.
    pub async fn check_sessions(
        &self,
        user: &Identity,
        is_for_token: bool,
        actor: &Actor,
    ) -> Result<(), Refusal> {
        let (id, rate) = (user.user_id, self.settings.sessions);
        let (limit, detail) = match is_for_token {
            true => (
                RateLimit::of_personal_tokens(id, rate),
                "new personal tokens",
            ),
            false => (RateLimit::of_sessions(id, rate), "new sessions"),
        };
        self.check(&[limit], detail, Some(&user.email), actor).await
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

    pub(super) fn rate_limits(&self, counters: &[Counter]) -> Vec<RateLimit> {
        let of_counter = |&(name, rate): &Counter| {
            let ids = self.keys_of_counter(name);
            ids.into_iter().map(move |id| RateLimit::keyed(id, rate))
        };
        counters.iter().flat_map(of_counter).collect()
    }

    /// A counter's name may hold a password that was typed as the email address, so it is stored as
    /// a keyed hash. There is one for each accepted secret, so that counts outlast a rotation of
    /// `VESTIBULE_SECRET`.
    pub(super) fn keys_of_counter(&self, name: &[&str]) -> Vec<Vec<u8>> {
        let name = name.join("\0");
        Vec::from_iter(self.keyring.tags(Purpose::Counter, name.as_bytes()))
    }

    /// Refuses as [`Self::count`] would, and counts nothing.
    pub(super) async fn check(
        &self,
        limits: &[RateLimit],
        detail: &str,
        email: Option<&str>,
        actor: &Actor,
    ) -> Result<(), Refusal> {
        match self.db.check_attempt(limits, detail, email, actor).await? {
            Some(retry_after) => Err(Refusal::TooMany { retry_after }),
            None => Ok(()),
        }
    }

    /// Counts one attempt under all `limits`, or under none. `detail` and `email` describe a
    /// lock-out in the audit trail.
    pub(super) async fn count(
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

    /// A refund that fails costs the visitor one attempt.
    pub async fn refund(&self, attempt: Attempt) {
        if let Err(error) = self.db.refund_attempt(&attempt.limits, attempt.stamp).await {
            tracing::warn!(%error, "an attempt could not be refunded");
        }
    }
}
