//! Logging in with an address and a password.

use secrecy::SecretString;
use tokio::time::{Instant, sleep_until};

use super::{Logins, Proof, Refusal, SignedIn, Visitor};
use crate::{accounts::Check, db::Actor, email::Email};

impl Logins {
    pub async fn with_password(
        &self,
        email: &Email,
        password: &SecretString,
        visitor: &Visitor,
    ) -> Result<SignedIn, Refusal> {
        let outcome = match self.check_password(email, password, &visitor.actor).await {
            Ok(proof) => self.conclude(proof, "password", visitor).await,
            Err(refusal) => Err(refusal),
        };
        self.record(outcome, (None, email.for_audit()), &visitor.actor)
            .await
    }

    /// Tries the local account of that address, then Supabase.
    async fn check_password(
        &self,
        email: &Email,
        password: &SecretString,
        actor: &Actor,
    ) -> Result<Proof, Refusal> {
        let guess = self.limits.guess("password", email, actor).await?;
        let started = Instant::now();
        let local = self.accounts.check(email, password).await?;
        let wrong_locally = matches!(local, Check::WrongPassword);
        let (outcome, waited) = match local {
            Check::Right(identity) => (Ok(Proof::LocalAccount(identity)), Default::default()),
            _ => self.ask_supabase(email, password, actor).await,
        };
        // A wrong local password stays counted when Supabase is down, or guessing would then be free.
        let was_wrong = matches!(outcome, Err(Refusal::WrongCredentials))
            || (wrong_locally && outcome.is_err());
        if !was_wrong {
            self.limits.refund(guess).await;
        }
        if outcome.is_err() {
            // Only a real account costs a hash, here or at Supabase, and the time would tell.
            sleep_until(started + waited + self.limits.settings.failure_delay).await;
        }
        outcome
    }

    /// Also gives the time spent waiting for a turn, which is no part of the check.
    async fn ask_supabase(
        &self,
        email: &Email,
        password: &SecretString,
        actor: &Actor,
    ) -> (Result<Proof, Refusal>, std::time::Duration) {
        let queued = Instant::now();
        let Some(supabase) = &self.supabase else {
            return (Err(Refusal::WrongCredentials), queued.elapsed());
        };
        if let Err(denied) = self.limits.await_login_turn(actor.address).await {
            return (Err(denied.into()), queued.elapsed());
        }
        let waited = queued.elapsed();
        let grant = supabase
            .password_grant(email, password, actor.address)
            .await;
        (
            grant
                .map(|grant| Proof::Supabase(grant.into()))
                .map_err(Refusal::from),
            waited,
        )
    }
}
