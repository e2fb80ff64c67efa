//! Choosing a new password.

use secrecy::SecretString;

use super::{Accounts, CurrentUser};
use crate::{
    audit,
    credentials::check_password_length,
    db::{AuditEvent, Subject},
    email::Email,
    limits::Guess,
    refusal::Refusal,
    supabase::Grant,
};

/// How users show, beyond having a session, that the account is theirs.
#[derive(Clone, Copy)]
pub enum Reauthentication<'a> {
    CurrentPassword(&'a SecretString),
    /// The session began a short while ago with a recovery mail or an invitation.
    Mail,
}

impl Accounts {
    /// Ends the user's other sessions.
    pub async fn change_password(
        &self,
        user: &CurrentUser,
        reauthentication: Reauthentication<'_>,
        new: &SecretString,
    ) -> Result<(), Refusal> {
        user.require_supabase_account()?;
        check_password_length(new)?;
        let (current, check, how) = match reauthentication {
            Reauthentication::Mail => (None, None, "by mail"),
            Reauthentication::CurrentPassword(current) => {
                let check = self.check_current_password(user, current).await;
                let (event, subject) = (
                    AuditEvent::PasswordChangeFailed,
                    Subject::from(&user.identity),
                );
                let check =
                    audit::if_refused(&self.db, check, event, &subject, &user.actor).await?;
                (Some(current), Some(check), "with the current password")
            }
        };
        let client = user.actor.address;
        let set = async {
            let (tokens, supabase) = (self.tokens_of(user).await?, self.credentials.supabase()?);
            Ok(supabase.set_password(&tokens, new, current, client).await?)
        };
        if let Err(refusal) = set.await {
            // A change would have ended the Supabase session that the check opened.
            if let Some(check) = check {
                self.sessions
                    .log_out_at_supabase(check.tokens, Some(client));
            }
            return Err(refusal);
        }
        self.sessions
            .password_changed(&user.identity, &user.session, how, &user.actor)
            .await?;
        Ok(())
    }

    /// By logging in with it: unless the project says otherwise, Supabase does not check it.
    async fn check_current_password(
        &self,
        user: &CurrentUser,
        password: &SecretString,
    ) -> Result<Grant, Refusal> {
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
