//! Choosing a new password. That ends the user's other sessions, and gives this one a new id.

use std::sync::Arc;

use secrecy::{ExposeSecret, SecretString};

use super::{
    Accounts, CurrentUser,
    lost_answer::{after_change, or_find_out},
};
use crate::{
    auth::{
        credentials::{FactorAnswer, check_password_length},
        session::IssuedSession,
    },
    domain::refusal::Refusal,
    infra::{
        audit,
        db::AuditEvent,
        limits::{Guess, SupabaseRateLimit},
        supabase::{CallContext, CaptchaToken, Grant},
        tasks::retry,
    },
};

#[derive(Clone, Copy)]
pub struct PasswordChange<'a> {
    pub current: &'a SecretString,
    pub new: &'a SecretString,
    /// The current password is checked by a login, which a CAPTCHA guards.
    pub captcha: Option<&'a CaptchaToken>,
    /// The second factor is asked for only after a [`Refusal::CodeNeeded`].
    pub second_factor: Option<FactorAnswer<'a>>,
}

impl Accounts {
    /// This needs no fresh login, since the current password is a proof.
    pub async fn change_password(
        &self,
        user: &CurrentUser,
        change: PasswordChange<'_>,
    ) -> Result<IssuedSession, Refusal> {
        user.require_own_credentials()?;
        check_password_length(change.new)?;
        let outcome = async {
            let check = self.check_current_password(user, change).await?;
            self.set_checked_password(user, change, check).await
        };
        let (event, subject) = (AuditEvent::PasswordChangeFailed, (&user.identity).into());
        audit::if_refused(&self.db, outcome.await, event, &subject, &user.actor).await?;
        self.record_password_change(user, "with the current password")
            .await
    }

    /// `check` is the Supabase session that checking the current password opened.
    async fn set_checked_password(
        &self,
        user: &CurrentUser,
        change: PasswordChange<'_>,
        check: Grant,
    ) -> Result<(), Refusal> {
        let (new, current, client) = (change.new, Some(change.current), user.actor.address);
        let has_second_factor = check.user.has_second_factor();
        let first_try = async {
            if new.expose_secret() == change.current.expose_secret() {
                return Err(Refusal::SamePassword);
            }
            // The password makes the login fresh only if it would be enough to sign the user in.
            if !has_second_factor {
                self.sessions.note_proof(&user.session).await?;
            }
            self.set_password(user, new, current, client.into()).await
        };
        let spare_tokens = check.tokens.clone();
        let renewal = match first_try.await {
            Ok(()) => return Ok(()),
            // The project lets only a session that is under a day old change the password.
            Err(Refusal::StaleLogin) => self.complete_login(user, change, check).await,
            Err(refusal) => Err(refusal),
        };
        // On a failure no change of password ends the check's Supabase session, so it is ended
        // here.
        let (grant, caller) = renewal.inspect_err(|_| {
            self.sessions
                .log_out_at_supabase(spare_tokens, Some(client))
        })?;
        // The session adopts the new tokens first, since the change ends every Supabase session but
        // the one that makes it.
        self.sessions.adopt(&user.session, &grant).await?;
        if has_second_factor {
            self.sessions.note_proof(&user.session).await?;
        }
        self.set_password(user, new, current, caller).await
    }

    /// Adds the second factor to `check` if the user has one. Also reserves the call that changes
    /// the password, so that no rate limit refuses it once the code is spent.
    async fn complete_login(
        &self,
        user: &CurrentUser,
        change: PasswordChange<'_>,
        check: Grant,
    ) -> Result<(Grant, CallContext), Refusal> {
        let credentials = &self.credentials;
        let second_factor = if check.user.has_second_factor() {
            // An answer must not confirm an unfinished enrolment on the way.
            let usable = credentials.usable_factors(&check.user.verified_factors())?;
            let answer = change.second_factor.ok_or(Refusal::CodeNeeded)?;
            let factor = usable.into_iter().find(|own| own.id == answer.factor);
            Some((factor.ok_or(Refusal::CodeNeeded)?, answer))
        } else {
            None
        };
        let (limit, client) = (SupabaseRateLimit::UpdateUser, user.actor.address);
        let caller = self.supabase()?.reserve(&[limit], client).await?;
        let grant = match second_factor {
            None => check,
            Some((factor, answer)) => {
                let tokens = async { Ok(check.tokens) };
                let grant = credentials.check_factor(user.claimant(), tokens, &factor, answer);
                grant.await?
            }
        };
        Ok((grant, caller))
    }

    pub(super) async fn set_password(
        &self,
        user: &CurrentUser,
        new: &SecretString,
        current: Option<&SecretString>,
        caller: CallContext,
    ) -> Result<(), Refusal> {
        let (tokens, supabase) = (self.tokens_of(user).await?, self.supabase()?);
        let answer = supabase.set_password(&tokens, new, current, caller).await;
        // Supabase tells whether a password is the present one only when it is set again.
        let look = async {
            let again = supabase.set_password(&tokens, new, Some(new), user.actor.address);
            match again.await.map_err(Refusal::from) {
                Ok(()) | Err(Refusal::SamePassword) => Ok(Some(())),
                Err(Refusal::WrongPassword | Refusal::WeakPassword(_) | Refusal::StaleLogin) => {
                    Ok(None)
                }
                Err(refusal) => Err(refusal),
            }
        };
        let outcome = or_find_out(answer, look).await;
        if let Err(Refusal::ChangeUnknown) = outcome {
            // If the password has changed, Supabase refuses to refresh the other sessions.
            if let Err(outage) = self.reload_sessions(user.identity.user_id).await {
                tracing::warn!(%outage, "sessions learn of a new password at their next recheck");
            }
            return Err(Refusal::PasswordChangeUnknown);
        }
        outcome
    }

    /// Ends the user's other sessions and their personal tokens, and gives this session a new id. If
    /// that fails, this session ends too, since a thief may have a copy of its cookie.
    pub(super) async fn record_password_change(
        &self,
        user: &CurrentUser,
        how: &str,
    ) -> Result<IssuedSession, Refusal> {
        let replaced = async {
            self.end_others_for_password(user, how).await?;
            self.limits.forget_wrong_passwords(&user.identity).await;
            self.sessions.replace_id(&user.session).await
        };
        let replaced = replaced.await.map_err(after_change);
        replaced.inspect_err(|_| self.log_out_in_background(user))
    }

    /// Gives this session a new id after a password change in doubt, or else ends it.
    pub async fn replace_session_id(&self, user: &CurrentUser) -> Option<IssuedSession> {
        let replaced = self.sessions.replace_id(&user.session).await;
        replaced
            .inspect_err(|_| self.log_out_in_background(user))
            .ok()
    }

    fn log_out_in_background(&self, user: &CurrentUser) {
        let sessions = Arc::clone(&self.sessions);
        let (ids, actor) = ([user.session.clone()], user.actor.clone());
        self.background
            .spawn(async move { retry(None, || sessions.log_out(&ids, &actor)).await });
    }

    pub(super) async fn end_others_for_password(
        &self,
        user: &CurrentUser,
        how: &str,
    ) -> Result<(), Refusal> {
        let (db, id, own) = (&self.db, &user.identity, user.session.key());
        let ended = db.record_password_change(id.user_id, &id.email, own, how, &user.actor);
        self.sessions.uncache(&ended.await?);
        Ok(())
    }

    /// Checks the current password by logging in with it, since by default Supabase does not check
    /// it when the password changes.
    async fn check_current_password(
        &self,
        user: &CurrentUser,
        change: PasswordChange<'_>,
    ) -> Result<Grant, Refusal> {
        // The account is read first, since a login would tell neither a ban nor a changed email
        // address from a wrong password.
        let account = self.account_of(user).await?;
        let email = account.email().ok_or(Refusal::WrongPassword)?;
        let (guess, actor) = (Guess::Password(&email), &user.actor);
        let attempt = self.limits.begin_guess(guess, actor).await?;
        let check =
            (self.credentials).check_password(&email, change.current, change.captcha, actor);
        let outcome = match check.await.outcome {
            // A single-sign-on user may share an email address with another account.
            Ok(grant) if grant.user_id() == Some(user.identity.user_id) => Ok(grant),
            Ok(_) | Err(Refusal::WrongCredentials) => Err(Refusal::WrongPassword),
            Err(refusal) => Err(refusal),
        };
        attempt.settle(&outcome).await?;
        outcome
    }
}
