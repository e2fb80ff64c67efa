//! Step-up: adding a second factor to a session that began with one. The first code of a new
//! authenticator is a step-up too.

use super::{Accounts, CurrentUser, FreshLogin};
use crate::{
    audit,
    credentials::TotpCode,
    db::{AuditEvent, Subject},
    limits::FirstFactor,
    refusal::Refusal,
    session::{IssuedSession, SteppedUp},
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
        let outcome = self.swap_tokens(user, code, enrolling).await;
        let (event, subject) = (AuditEvent::StepUpFailed, Subject::from(&user.identity));
        audit::if_refused(&self.db, outcome, event, &subject, &user.actor).await
    }

    async fn swap_tokens(
        &self,
        user: &CurrentUser,
        code: TotpCode<'_>,
        enrolled: bool,
    ) -> Result<IssuedSession, Refusal> {
        let (sessions, credentials) = (&self.sessions, &self.credentials);
        let mut lease = None;
        let tokens = async {
            let lease = lease.insert(sessions.begin_step_up(&user.session).await?);
            lease.tokens().cloned().ok_or(Refusal::LocalAccount)
        };
        let checked = credentials
            .check_totp_with(
                &user.identity,
                FirstFactor::Password,
                tokens,
                code,
                &user.actor,
            )
            .await;
        match (checked, lease) {
            (Ok(grant), Some(lease)) => {
                let new = SteppedUp {
                    identity: credentials.identify(&grant).await,
                    tokens: grant.tokens,
                    enrolled,
                    browser: user.browser,
                };
                sessions.finish_step_up(lease, new, &user.actor).await
            }
            (Err(refusal), Some(lease)) => {
                sessions.abandon_step_up(lease, &refusal);
                Err(refusal)
            }
            (checked, None) => checked.and(Err(Refusal::SignInAgain)),
        }
    }
}
