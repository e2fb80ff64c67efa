//! Step-up: adding a second factor to a session that began with one. The first code of a new
//! authenticator is a step-up too.

use super::{Accounts, CurrentUser, FreshLogin};
use crate::{
    audit,
    credentials::TotpCode,
    db::{AuditEvent, Subject},
    refusal::Refusal,
    session::IssuedSession,
};

impl Accounts {
    /// With an authenticator that the user already has. The session gets a new id.
    pub async fn step_up(
        &self,
        user: &CurrentUser,
        code: TotpCode<'_>,
    ) -> Result<IssuedSession, Refusal> {
        if !self.factors(user).await?.contains(code.factor) {
            return Err(Refusal::SignInAgain);
        }
        self.add_factor_to_session(user, code, false).await
    }

    /// With the first code of a new authenticator. The session gets a new id.
    pub async fn confirm_enrolment(
        &self,
        user: FreshLogin<'_>,
        code: TotpCode<'_>,
    ) -> Result<IssuedSession, Refusal> {
        let enrolling = !self.factors(&user).await?.contains(code.factor);
        self.add_factor_to_session(&user, code, enrolling).await
    }

    async fn add_factor_to_session(
        &self,
        user: &CurrentUser,
        code: TotpCode<'_>,
        enrolling: bool,
    ) -> Result<IssuedSession, Refusal> {
        let outcome = self.swap_tokens(user, code).await;
        let (event, subject) = (AuditEvent::StepUpFailed, Subject::from(&user.identity));
        let session = audit::if_refused(&self.db, outcome, event, &subject, &user.actor).await?;
        if enrolling {
            // Supabase has ended the user's one-factor sessions.
            self.sessions
                .factors_changed(AuditEvent::FactorAdded, &user.identity, &user.actor)
                .await?;
        }
        Ok(session)
    }

    async fn swap_tokens(
        &self,
        user: &CurrentUser,
        code: TotpCode<'_>,
    ) -> Result<IssuedSession, Refusal> {
        let (sessions, credentials) = (&self.sessions, &self.credentials);
        let lease = sessions.begin_step_up(&user.session).await?;
        let lease = lease.ok_or(Refusal::SignInAgain)?;
        let checked = async {
            let tokens = lease.tokens().ok_or(Refusal::LocalAccount)?;
            let grant = credentials
                .check_totp(&user.identity, tokens, code, &user.actor)
                .await?;
            Ok((credentials.identify(&grant).await?, grant.tokens))
        };
        match checked.await {
            Ok((identity, tokens)) => {
                let session = sessions
                    .finish_step_up(lease, identity, tokens, &user.actor)
                    .await?;
                session.ok_or(Refusal::SignInAgain)
            }
            Err(refusal) => {
                sessions.abandon_step_up(lease);
                Err(refusal)
            }
        }
    }
}
