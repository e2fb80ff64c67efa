//! Finishing a pending login with its second factor.

use super::{LoginContext, LoginStep, Logins, PendingLogin, PendingLoginId, gate::Proof};
use crate::{
    auth::credentials::FactorAnswer,
    domain::{outage::Outage, refusal::Refusal},
    infra::{
        db::{Actor, AuditSubject},
        supabase::{Factor, IssuedChallenge},
    },
};

impl Logins {
    /// Issues a challenge for a phone or a security key among [`PendingLogin::factors`].
    pub async fn challenge(
        &self,
        pending: &PendingLogin,
        factor: &Factor,
        actor: &Actor,
    ) -> Result<IssuedChallenge, Refusal> {
        let (claimant, tokens) = (pending.claimant(actor), &pending.tokens);
        self.credentials.challenge(claimant, tokens, factor).await
    }

    /// A wrong answer leaves the login pending.
    pub async fn with_second_factor(
        &self,
        id: &PendingLoginId,
        pending: PendingLogin,
        answer: FactorAnswer<'_>,
        context: &LoginContext,
    ) -> Result<LoginStep, Refusal> {
        let factor = pending.factor(answer.factor)?;
        let proof = async {
            let claimant = pending.claimant(&context.actor);
            let tokens = async { Ok(pending.tokens.clone()) };
            let grant = (self.credentials).check_factor(claimant, tokens, &factor, answer);
            let proof = Proof::from(grant.await?);
            // Only one caller gets the claim, and may open the session.
            let claimed = self.db.claim_pending_login(&id.key()).await?;
            claimed.then_some(proof).ok_or(Refusal::SignInAgain)
        };
        let (proof, subject) = (proof.await, AuditSubject::from(&pending.identity));
        let login = (pending.login).with_second_factor(factor.kind, &pending.identity);
        let step = self.conclude(proof, login, subject, context).await?;
        // A revocation that could not yet see the session has removed the pending login.
        if !self.spend_pending(id).await.map_err(Outage::after_proof)? {
            return self.take_back(step, context).await;
        }
        Ok(step)
    }
}
