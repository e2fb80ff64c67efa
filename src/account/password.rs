//! Choosing a new password.

use secrecy::SecretString;

use super::{Accounts, CurrentUser, FreshLogin};
use crate::{
    audit,
    credentials::check_password_length,
    db::{AuditEvent, Subject},
    email::Email,
    limits::Guess,
    refusal::Refusal,
    supabase::Grant,
};

impl Accounts {
    /// After a recovery mail or an invitation. Ends the user's other sessions.
    pub async fn choose_password(
        &self,
        user: FreshLogin<'_>,
        new: &SecretString,
    ) -> Result<(), Refusal> {
        check_password_length(new)?;
        self.set_password(&user, new, None).await?;
        self.record_password_change(&user, "by mail").await
    }

    /// Needs no [`FreshLogin`], since the current password is a proof. Ends the user's other sessions.
    pub async fn change_password(
        &self,
        user: &CurrentUser,
        current: &SecretString,
        new: &SecretString,
    ) -> Result<(), Refusal> {
        user.require_supabase_account()?;
        check_password_length(new)?;
        let check = self.check_current_password(user, current).await;
        let (event, subject) = (
            AuditEvent::PasswordChangeFailed,
            Subject::from(&user.identity),
        );
        let check = audit::if_refused(&self.db, check, event, &subject, &user.actor).await?;
        if let Err(refusal) = self.set_password(user, new, Some(current)).await {
            // A change would have ended the Supabase session that the check opened.
            self.sessions
                .log_out_at_supabase(check.tokens, Some(user.actor.address));
            return Err(refusal);
        }
        self.record_password_change(user, "with the current password")
            .await
    }

    async fn set_password(
        &self,
        user: &CurrentUser,
        new: &SecretString,
        current: Option<&SecretString>,
    ) -> Result<(), Refusal> {
        let (tokens, supabase) = (self.tokens_of(user).await?, self.credentials.supabase()?);
        Ok(supabase
            .set_password(&tokens, new, current, user.actor.address)
            .await?)
    }

    async fn record_password_change(&self, user: &CurrentUser, how: &str) -> Result<(), Refusal> {
        Ok(self
            .sessions
            .password_changed(&user.identity, &user.session, how, &user.actor)
            .await?)
    }

    /// By logging in with it: unless the project says otherwise, Supabase does not check it.
    async fn check_current_password(
        &self,
        user: &CurrentUser,
        password: &SecretString,
    ) -> Result<Grant, Refusal> {
        // A login would not tell a ban from a wrong password.
        let tokens = self.tokens_of(user).await?;
        self.credentials.supabase()?.user(&tokens).await?;
        let email = Email::parse(&user.identity.email).ok_or(Refusal::WrongPassword)?;
        let attempt = self
            .limits
            .count_guess(Guess::Password(&email), &user.actor)
            .await?;
        let check = self
            .credentials
            .check_password(&email, password, user.actor.address)
            .await;
        let outcome = match check.outcome {
            // A single-sign-on user may share an email address with another account.
            Ok(grant) if grant.user_id() == Some(user.identity.user_id) => Ok(grant),
            Ok(_) | Err(Refusal::WrongCredentials) => Err(Refusal::WrongPassword),
            Err(refusal) => Err(refusal),
        };
        self.limits.settle(attempt, &outcome);
        outcome
    }
}
