//! Finishing a pending login with an authenticator's code.

use super::{LoginContext, LoginStep, Logins, PendingLogin, PendingLoginId, gate::Proof};
use crate::{credentials::TotpCode, db::Subject, refusal::Refusal};

impl Logins {
    /// A wrong code leaves the login pending.
    pub async fn with_second_factor(
        &self,
        id: &PendingLoginId,
        pending: PendingLogin,
        code: TotpCode<'_>,
        context: &LoginContext,
    ) -> Result<LoginStep, Refusal> {
        let PendingLogin {
            identity,
            tokens,
            method,
            ..
        } = pending;
        let proof = async {
            let credentials = &self.parts.credentials;
            let grant = credentials
                .check_totp(&identity, &tokens, code, &context.actor)
                .await?;
            let spent = self.spend_pending(id).await?;
            spent
                .then(|| Proof::from(grant))
                .ok_or(Refusal::SignInAgain)
        };
        self.conclude(
            proof.await,
            method.and_totp(),
            Subject::from(&identity),
            context,
        )
        .await
    }
}
