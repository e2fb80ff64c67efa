//! Logging in with a password: that of a local account, else Supabase's.

use futures_util::future::OptionFuture;
use secrecy::SecretString;
use tokio::time::{Instant, sleep_until};

use super::{LoginContext, LoginMethod, LoginStep, Logins, gate::Proof};
use crate::{
    auth::local_accounts::Check,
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
        let (limits, actor) = (&self.parts.limits, &context.actor);
        let (proof, to_refund) = match limits.count_guess(Guess::Password(email), actor).await {
            Ok(attempt) => {
                let (proof, was_wrong) = self.check_password(email, password, context).await;
                (proof, (!was_wrong).then_some(attempt))
            }
            Err(refusal) => (Err(refusal), None),
        };
        let subject = AuditSubject::new(None, email.for_audit());
        let is_refunded = to_refund.is_some();
        // Side by side, so that an unresponsive Postgres is waited for only once.
        let (step, _) = tokio::join!(
            self.conclude(proof, LoginMethod::password(context), subject, context),
            OptionFuture::from(to_refund.map(|attempt| limits.refund(attempt))),
        );
        if is_refunded && step.as_ref().is_err_and(|it| it.consequences().audited) {
            limits.count_refused_login(actor).await;
        }
        step
    }

    /// Also says whether the guess stays counted.
    async fn check_password(
        &self,
        email: &Email,
        password: &SecretString,
        context: &LoginContext,
    ) -> (Result<Proof, Refusal>, bool) {
        let (parts, actor, started) = (&self.parts, &context.actor, Instant::now());
        let (is_local, account) = match parts.local_accounts.check(email, password).await {
            Ok(Check::Right(account)) => match self.waive_captcha(email, actor).await {
                Err(Refusal::TooMany { .. }) => (true, Some(account)),
                waived => return (waived.map(|()| Proof::LocalAccount(account)), false),
            },
            Ok(other) => (matches!(other, Check::WrongPassword), None),
            Err(outage) => return (Err(outage.into()), false),
        };
        let check = parts
            .credentials
            .check_password(email, password, context.captcha.as_ref(), actor)
            .await;
        // With either of the first two answers, Supabase has taken the CAPTCHA.
        let refusal = match (check.outcome, account) {
            (Err(Refusal::WrongCredentials), Some(account)) => {
                return (Ok(Proof::LocalAccount(account)), false);
            }
            (Ok(grant), Some(account)) => {
                parts
                    .sessions
                    .log_out_at_supabase(grant.tokens, Some(actor.address));
                return (Ok(Proof::LocalAccount(account)), false);
            }
            (Ok(grant), None) => return (Ok(grant.into()), false),
            (Err(refusal), _) => refusal,
        };
        let stays_counted = if self.was_stopped_by_captcha(&refusal) {
            // Alike for every email address, or the limit would show which are local.
            let counted = parts.limits.count_guess(Guess::LocalPassword(email), actor);
            let counted = counted.await;
            if counted.is_ok() && is_local {
                self.audit_local_guess(email, actor).await;
            }
            matches!(counted, Err(Refusal::Outage(_)))
        } else {
            // A wrong local password stays counted when Supabase is down, or guessing would then be free.
            is_local || refusal.consequences().guess == GuessCount::Wrong
        };
        // Only an existing account costs a hash, so a fixed delay hides whether there is one.
        sleep_until(started + check.queued_for + parts.limits.settings().failure_delay).await;
        (Err(refusal), stays_counted)
    }

    /// The visitor hears only of the CAPTCHA, but the right password would have let them in. A
    /// failure is not passed on, since that would show that the account is local.
    async fn audit_local_guess(&self, email: &Email, actor: &Actor) {
        let (subject, why) = (
            AuditSubject::new(None, email.for_audit()),
            Refusal::WrongCredentials.name(),
        );
        let row = self
            .parts
            .db
            .record_event(AuditEvent::LoginFailed, why, &subject, actor);
        if let Err(error) = row.await {
            tracing::warn!(%error, "a wrong password for a local account was not audited");
        }
    }

    /// A local account needs no CAPTCHA, until too many passwords were tried without one.
    async fn waive_captcha(&self, email: &Email, actor: &Actor) -> Result<(), Refusal> {
        let limits = &self.parts.limits;
        let attempt = limits
            .count_guess(Guess::LocalPassword(email), actor)
            .await?;
        limits.refund(attempt).await;
        Ok(())
    }

    /// Where the site has a CAPTCHA, any answer that judges no password may be its doing: the limit
    /// on failed ones, or a vendor that Supabase cannot reach.
    fn was_stopped_by_captcha(&self, refusal: &Refusal) -> bool {
        let supabase = self.parts.credentials.supabase();
        let has_captcha = supabase.is_ok_and(|it| it.settings.captcha.is_some());
        refusal.is_about_captcha() || (has_captcha && !refusal.counts_as_guess())
    }
}
