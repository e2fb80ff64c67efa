//! Step-up: adding a second factor to a session that began with only the first. Confirming a new
//! factor is a step-up too.

use super::{
    Accounts, CurrentUser, Factors, FreshLogin,
    lost_answer::{after_change, find_out},
};
use crate::{
    auth::{
        credentials::FactorAnswer,
        session::{IssuedSession, SteppedUp},
    },
    domain::refusal::Refusal,
    infra::{
        audit,
        db::{AuditEvent, AuditSubject},
        supabase::{Factor, IssuedChallenge},
    },
};

impl Accounts {
    /// Issues a challenge for a phone or a security key among the user's [`Factors`].
    pub async fn challenge(
        &self,
        user: &CurrentUser,
        factor: &Factor,
    ) -> Result<IssuedChallenge, Refusal> {
        if !factor.is_verified() {
            self.fresh_login(user).await?;
        }
        let tokens = self.tokens_of(user).await?;
        let issue = self.credentials.challenge(user.claimant(), &tokens, factor);
        let mut issued = issue.await?;
        if let Some(options) = &mut issued.key_options
            && !factor.is_verified()
        {
            self.exclude_passkeys(options, user, &tokens).await?;
        }
        Ok(issued)
    }

    /// Steps up with a factor that the user already has. The session gets a new id.
    pub async fn step_up(
        &self,
        user: &CurrentUser,
        factors: &Factors,
        answer: FactorAnswer<'_>,
    ) -> Result<IssuedSession, Refusal> {
        let factor = factors.find_usable(answer.factor);
        let factor = factor.ok_or(Refusal::SignInAgain)?;
        // The future is boxed, since its callers' copies of it would overflow a debug build's stack.
        Box::pin(self.add_factor_to_session(user, factor, false, answer)).await
    }

    /// Steps up with a new factor's first answer. The session gets a new id.
    pub async fn confirm_enrolment(
        &self,
        user: FreshLogin<'_>,
        factors: &Factors,
        answer: FactorAnswer<'_>,
    ) -> Result<IssuedSession, Refusal> {
        let Some(new) = factors.find_unfinished(answer.factor) else {
            return match factors.is_due {
                // An interrupted try may have finished the enrolment at Supabase.
                true => self.step_up(&user, factors, answer).await,
                false => Err(Refusal::NoSuchFactor),
            };
        };
        let is_first = factors.verified.is_empty();
        let step_up = self.add_factor_to_session(&user, new, is_first, answer);
        let failure = match Box::pin(step_up).await {
            Ok(session) => return Ok(session),
            Err(failure) => failure,
        };
        let look = async { Ok(self.factors(&user).await?.find_verified(new.id).map(drop)) };
        find_out(failure, look).await?;
        // The lost answer held the session's new tokens, so the user has to give the factor again.
        let recorded = self.record_enrolment(&user, new, is_first).await;
        recorded.map_err(after_change)?;
        Err(Refusal::ChangeInterrupted)
    }

    /// Records an enrolment that came without a step-up. This has no session refreshed, since
    /// Supabase may end one whose tokens it has replaced.
    async fn record_enrolment(
        &self,
        user: &CurrentUser,
        factor: &Factor,
        is_first: bool,
    ) -> Result<(), Refusal> {
        let (db, identity, actor) = (&self.db, &user.identity, &user.actor);
        let (event, subject) = (AuditEvent::FactorAdded, AuditSubject::from(identity));
        db.record_event(event, factor.kind.name(), &subject, actor)
            .await?;
        if is_first {
            let ended = db.end_for_first_factor(identity.user_id, user.session.key(), actor);
            self.sessions.uncache(&ended.await?);
        }
        Ok(())
    }

    async fn add_factor_to_session(
        &self,
        user: &CurrentUser,
        factor: &Factor,
        is_first_factor: bool,
        answer: FactorAnswer<'_>,
    ) -> Result<IssuedSession, Refusal> {
        let (sessions, credentials) = (&self.sessions, &self.credentials);
        let mut lease = None;
        let tokens = async {
            let lease = lease.insert(sessions.begin_step_up(&user.session).await?);
            lease.tokens().cloned().ok_or(Refusal::LocalAccount)
        };
        let checked = credentials.check_factor(user.claimant(), tokens, factor, answer);
        let outcome = match (checked.await, lease) {
            (Ok(grant), Some(lease)) => {
                let proven = user.identity.proven_email();
                let new = SteppedUp {
                    identity: credentials.identify(&grant, proven).await,
                    tokens: grant.tokens,
                    kind: factor.kind,
                    enrolled: !factor.is_verified(),
                    is_first_factor,
                    browser: user.browser,
                };
                sessions.finish_step_up(lease, new, &user.actor).await
            }
            (Err(refusal), Some(lease)) => {
                sessions.abandon_step_up(lease, &refusal);
                Err(refusal)
            }
            (checked, None) => checked.and(Err(Refusal::SignInAgain)),
        };
        let (event, subject) = (AuditEvent::StepUpFailed, AuditSubject::from(&user.identity));
        audit::if_refused(&self.db, outcome, event, &subject, &user.actor).await
    }
}
