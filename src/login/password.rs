//! Logging in with a password: that of a local account, else Supabase's.

use std::time::Duration;

use futures_util::future::OptionFuture;
use secrecy::SecretString;
use tokio::time::{Instant, sleep_until};

use super::{LoginContext, LoginMethod, LoginStep, Logins, gate::Proof};
use crate::{
    db::{Actor, Subject},
    email::Email,
    limits::Guess,
    local_accounts::Check,
    refusal::{GuessCount, Refusal},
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
                let (proof, was_wrong) = self.check_password(email, password, actor).await;
                (proof, (!was_wrong).then_some(attempt))
            }
            Err(refusal) => (Err(refusal), None),
        };
        let subject = Subject::new(None, email.for_audit());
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

    /// Also says whether the guess was wrong.
    async fn check_password(
        &self,
        email: &Email,
        password: &SecretString,
        actor: &Actor,
    ) -> (Result<Proof, Refusal>, bool) {
        let (parts, started) = (&self.parts, Instant::now());
        let local = match parts.local_accounts.check(email, password).await {
            Ok(local) => local,
            Err(outage) => return (Err(outage.into()), false),
        };
        let wrong_locally = matches!(local, Check::WrongPassword);
        let (outcome, queued_for) = match local {
            Check::Right(account) => (Ok(Proof::LocalAccount(account)), Duration::ZERO),
            _ => {
                let check = parts
                    .credentials
                    .check_password(email, password, actor.address)
                    .await;
                (check.outcome.map(Proof::from), check.queued_for)
            }
        };
        // A wrong local password stays counted when Supabase is down, or guessing would then be free.
        let was_wrong = outcome.as_ref().is_err_and(|refusal| {
            wrong_locally || refusal.consequences().guess == GuessCount::Wrong
        });
        if outcome.is_err() {
            // Only an existing account costs a hash, so a fixed delay hides whether there is one.
            sleep_until(started + queued_for + parts.limits.settings().failure_delay).await;
        }
        (outcome, was_wrong)
    }
}
