//! Finishing a pending login with an authenticator's code.

use super::{LoginContext, LoginStep, Logins, PendingLogin, PendingLoginId, gate::Proof};
use crate::{credentials::TotpCode, db::Subject, outage::Outage, refusal::Refusal};

impl Logins {
    /// A wrong code leaves the login pending.
    pub async fn with_second_factor(
        &self,
        id: &PendingLoginId,
        pending: PendingLogin,
        code: TotpCode<'_>,
        context: &LoginContext,
    ) -> Result<LoginStep, Refusal> {
        let proof = async {
            let credentials = &self.parts.credentials;
            let turn = self.reserve_for_voiding(&pending, context).await?;
            let mut grant = credentials
                .check_totp(
                    &pending.identity,
                    pending.method.first_factor(),
                    &pending.tokens,
                    code,
                    &context.actor,
                )
                .await?;
            if let Some(turn) = turn {
                grant = grant.with_turns_of(turn);
            }
            let claimed = self.claim_pending(id).await?;
            claimed
                .then(|| Proof::from(grant))
                .ok_or(Refusal::SignInAgain)
        };
        let step = self
            .conclude(
                proof.await,
                pending.method.and_totp(id.key()),
                Subject::from(&pending.identity),
                context,
            )
            .await?;
        // A revocation that could not yet see the session has removed the pending login.
        if !self.spend_pending(id).await.map_err(Outage::after_proof)?
            && let LoginStep::SignedIn { session, .. } = &step
        {
            let ids = std::slice::from_ref(&session.id);
            self.parts.sessions.log_out(ids, &context.actor).await?;
            return Err(Refusal::SignInAgain);
        }
        Ok(step)
    }
}
