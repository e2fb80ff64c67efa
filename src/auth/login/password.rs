//! Logging in with a password: a local account's if it matches, or else Supabase's.

use secrecy::SecretString;
use tokio::time::{Instant, sleep_until};

use super::{LoginContext, LoginMethod, LoginStep, Logins, gate::Proof, state::LoginState};
use crate::{
    auth::local_accounts::LocalCheck,
    domain::{
        email::Email,
        refusal::{GuessCount, Refusal},
    },
    infra::{
        db::{Actor, AuditEvent, AuditSubject},
        limits::Guess,
    },
};

impl Logins {
    pub async fn with_password(
        &self,
        email: &Email,
        password: &SecretString,
        context: &LoginContext,
    ) -> Result<LoginStep, Refusal> {
        let subject = AuditSubject::new(None, email.for_audit());
        let login = LoginState::new(LoginMethod::Password, context);
        let conclude = |proof| self.conclude(proof, login, subject, context);
        let attempt = self
            .limits
            .begin_guess(Guess::Password(email), &context.actor);
        let attempt = match attempt.await {
            Ok(attempt) => attempt,
            Err(refusal) => return conclude(Err(refusal)).await,
        };
        match self.check_password(email, password, context).await {
            (refused, true) => {
                let counted = attempt.store(true).await.map_err(Refusal::from);
                conclude(counted.and(refused)).await
            }
            // Side by side, so that an unresponsive Postgres is waited for only once.
            (proof, false) => tokio::join!(conclude(proof), attempt.store(false)).0,
        }
    }

    /// Gives the proof, and whether the guess counts as wrong.
    async fn check_password(
        &self,
        email: &Email,
        password: &SecretString,
        context: &LoginContext,
    ) -> (Result<Proof, Refusal>, bool) {
        let (actor, started) = (&context.actor, Instant::now());
        let (is_local, account) = match self.local_accounts.check(email, password).await {
            Ok(LocalCheck::Right(account)) => match self.waive_captcha(email, actor).await {
                Err(Refusal::TooMany { .. }) => (true, Some(account)),
                waived => return (waived.map(|()| Proof::LocalAccount(account)), false),
            },
            Ok(other) => (matches!(other, LocalCheck::WrongPassword), None),
            Err(outage) => return (Err(outage.into()), false),
        };
        let (credentials, captcha) = (&self.credentials, context.captcha.as_ref());
        let check = credentials.check_password(email, password, captcha, actor);
        let check = check.await;
        // In the first two cases Supabase has judged the password, so it has accepted the CAPTCHA.
        let refusal = match (check.outcome, account) {
            (Err(Refusal::WrongCredentials), Some(account)) => {
                return (Ok(Proof::LocalAccount(account)), false);
            }
            (Ok(grant), Some(account)) => {
                self.discard(grant, context);
                return (Ok(Proof::LocalAccount(account)), false);
            }
            (Ok(grant), None) => return (Ok(grant.into()), false),
            (Err(refusal), _) => refusal,
        };
        let is_wrong = if self.was_stopped_by_captcha(&refusal) {
            // This is counted for every email address, or the limit would show which accounts are
            // local.
            let counted = self.limits.count_guess(Guess::LocalPassword(email), actor);
            let counted = counted.await;
            if counted.is_ok() && is_local {
                self.audit_local_guess(email, actor).await;
            }
            matches!(counted, Err(Refusal::Outage(_)))
        } else {
            // A wrong local password counts even when Supabase is down, or guessing would then be free.
            is_local || refusal.consequences().guess == GuessCount::Wrong
        };
        // Only an existing account costs a hash, so a fixed delay hides whether there is one.
        sleep_until(started + check.queued_for + self.limits.settings().failure_delay).await;
        (Err(refusal), is_wrong)
    }

    /// Audits a wrong password for a local account, though the visitor is told only of the CAPTCHA.
    /// An error here is not passed on, since it would show that the account is local.
    async fn audit_local_guess(&self, email: &Email, actor: &Actor) {
        let subject = AuditSubject::new(None, email.for_audit());
        let (event, why) = (AuditEvent::LoginFailed, Refusal::WrongCredentials.name());
        if let Err(error) = self.db.record_event(event, why, &subject, actor).await {
            tracing::warn!(%error, "a wrong password for a local account was not audited");
        }
    }

    /// A local account needs no CAPTCHA, until too many passwords were tried without one.
    async fn waive_captcha(&self, email: &Email, actor: &Actor) -> Result<(), Refusal> {
        let guess = Guess::LocalPassword(email);
        self.limits.check_guess(guess, actor).await
    }

    /// Where the site has a CAPTCHA, it may be the cause of any refusal that judges no password:
    /// the limit on failed CAPTCHAs, or a vendor that Supabase cannot reach.
    fn was_stopped_by_captcha(&self, refusal: &Refusal) -> bool {
        let supabase = self.credentials.supabase();
        let has_captcha = supabase.is_ok_and(|it| it.settings.captcha.is_some());
        refusal.is_about_captcha() || (has_captcha && !refusal.was_judged())
    }
}
