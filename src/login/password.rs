//! Logging in with a password, and choosing a new one.

use futures_util::future::OptionFuture;
use secrecy::{ExposeSecret, SecretString};
use tokio::time::{Instant, sleep_until};

use super::{Logins, Member, Proof, Refusal, Step, Subject, Visitor, Way};
use crate::{accounts::Check, db::Actor, email::Email, supabase::Grant};

/// bcrypt's limit, and so Supabase's.
const LONGEST_BYTES: usize = 72;

/// Why a user may choose a new password.
#[derive(Clone, Copy)]
pub enum Warrant<'a> {
    CurrentPassword(&'a SecretString),
    /// The session began a short while ago with a recovery mail or an invitation.
    Mail,
}

pub(super) fn check_length(password: &SecretString) -> Result<(), Refusal> {
    let fits = password.expose_secret().len() <= LONGEST_BYTES;
    fits.then_some(()).ok_or(Refusal::PasswordTooLong)
}

impl Logins {
    pub async fn with_password(
        &self,
        email: &Email,
        password: &SecretString,
        visitor: &Visitor,
    ) -> Result<Step, Refusal> {
        let (proof, unspent) = match self.limits.guess("password", email, &visitor.actor).await {
            Ok(guess) => {
                let (proof, was_wrong) = self.check_password(email, password, &visitor.actor).await;
                (proof, (!was_wrong).then_some(guess))
            }
            Err(denied) => (Err(denied.into()), None),
        };
        let subject = Subject::new(None, email.for_audit());
        // Side by side, so that a silent Postgres is waited for only once.
        let (step, _) = tokio::join!(
            self.conclude(proof, Way::new("password", visitor), subject, visitor),
            OptionFuture::from(unspent.map(|guess| self.limits.refund(guess))),
        );
        step
    }

    /// Ends the user's other sessions.
    pub async fn change_password(
        &self,
        member: &Member,
        warrant: Warrant<'_>,
        new: &SecretString,
    ) -> Result<(), Refusal> {
        member.needs_supabase_account()?;
        check_length(new)?;
        let (current, check, how) = match warrant {
            Warrant::Mail => (None, None, "by mail"),
            Warrant::CurrentPassword(current) => {
                let check = self.check_own_password(member, current).await;
                let check = self
                    .audited(
                        "password_change_failed",
                        check,
                        &(&member.identity).into(),
                        &member.actor,
                    )
                    .await?;
                (Some(current), Some(check), "with the current password")
            }
        };
        let client = member.actor.address;
        let set = async {
            let tokens = self.tokens_of(member).await?;
            Ok(self
                .supabase()?
                .set_password(&tokens, new, current, client)
                .await?)
        };
        if let Err(refusal) = set.await {
            // A change would have ended the Supabase session that the check opened.
            if let Some(check) = check {
                self.sessions.give_back(check.tokens, Some(client));
            }
            return Err(refusal);
        }
        Ok(self
            .sessions
            .password_changed(&member.identity, &member.session, how, &member.actor)
            .await?)
    }

    /// By logging in with it: unless the project says otherwise, Supabase takes any current password.
    async fn check_own_password(
        &self,
        member: &Member,
        password: &SecretString,
    ) -> Result<Grant, Refusal> {
        let email = Email::parse(&member.identity.email).ok_or(Refusal::WrongPassword)?;
        let guess = self.limits.guess("password", &email, &member.actor).await?;
        let outcome = match self.ask_supabase(&email, password, &member.actor).await.0 {
            // A single-sign-on user may share an address with another account.
            Ok(grant) if grant.user_id() == Some(member.identity.user_id) => Ok(grant),
            Ok(_) | Err(Refusal::WrongCredentials) => Err(Refusal::WrongPassword),
            Err(refusal) => Err(refusal),
        };
        self.settle(guess, &outcome);
        outcome
    }

    /// Tries the local account of that address, then Supabase. Also says whether the guess was wrong.
    async fn check_password(
        &self,
        email: &Email,
        password: &SecretString,
        actor: &Actor,
    ) -> (Result<Proof, Refusal>, bool) {
        let started = Instant::now();
        let local = match self.accounts.check(email, password).await {
            Ok(local) => local,
            Err(outage) => return (Err(outage.into()), false),
        };
        let wrong_locally = matches!(local, Check::WrongPassword);
        let (outcome, waited) = match local {
            Check::Right(account) => (Ok(Proof::LocalAccount(account)), Default::default()),
            _ => {
                let (grant, waited) = self.ask_supabase(email, password, actor).await;
                (grant.map(Proof::from), waited)
            }
        };
        // A wrong local password stays counted when Supabase is down, or guessing would then be free.
        let was_wrong = matches!(outcome, Err(Refusal::WrongCredentials))
            || (wrong_locally && outcome.is_err());
        if outcome.is_err() {
            // Only a real account costs a hash, here or at Supabase, and the time would tell.
            sleep_until(started + waited + self.limits.settings.failure_delay).await;
        }
        (outcome, was_wrong)
    }

    /// Also gives the time spent waiting for a turn, which is no part of the check.
    async fn ask_supabase(
        &self,
        email: &Email,
        password: &SecretString,
        actor: &Actor,
    ) -> (Result<Grant, Refusal>, std::time::Duration) {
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
        (grant.map_err(Refusal::from), waited)
    }
}
