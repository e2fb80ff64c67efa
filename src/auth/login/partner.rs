//! Logging in with a partner's JWT.

use secrecy::{ExposeSecret, SecretString};

use super::{LoginContext, LoginMethod, LoginStep, Logins, gate::Proof, state::LoginState};
use crate::{
    auth::jwt::Partner,
    domain::refusal::Refusal,
    infra::{clock, db::AuditSubject, limits::SingleUse, metrics::LoginOutcome},
};

impl Logins {
    pub async fn with_partner_jwt(
        &self,
        partner: &Partner,
        jwt: &SecretString,
        context: &LoginContext,
    ) -> Result<LoginStep, Refusal> {
        let limits = &self.limits;
        let checked = partner.verify(jwt.expose_secret().trim(), clock::now());
        let checked = checked.await.map_err(Refusal::from);
        let jwt = match checked.and_then(|jwt| jwt.ok_or(Refusal::BadJwt)) {
            Ok(jwt) => jwt,
            Err(refusal) => return self.refuse(refusal, AuditSubject::default(), context).await,
        };
        let (subject, once) = ((&jwt.identity).into(), SingleUse::PartnerJwt(&jwt.digest));
        match limits.claim(once).await {
            Ok(true) => {}
            Ok(false) => {
                tracing::info!(fault = "it has been used", "a partner's JWT is refused");
                return self.refuse(Refusal::UsedJwt, subject, context).await;
            }
            Err(outage) => return self.refuse(outage.into(), subject, context).await,
        }
        let proof = Proof::Partner(jwt.identity.into());
        let login = LoginState::new(LoginMethod::Partner, context);
        let step = self.conclude(Ok(proof), login, subject, context).await;
        // The release is tried only once, since a second try could undo the claim of a later
        // request.
        if step.is_err()
            && let Err(outage) = limits.release(once).await
        {
            tracing::warn!(%outage, "a partner's JWT stays used, though it made no session");
        }
        step
    }

    /// Nobody can guess a signature, so the count only bounds the audit rows, and changes no answer.
    async fn refuse(
        &self,
        refusal: Refusal,
        subject: AuditSubject,
        context: &LoginContext,
    ) -> Result<LoginStep, Refusal> {
        let actor = &context.actor;
        if refusal.consequences().audited && self.limits.count_bad_jwt(actor).await.is_err() {
            self.metrics.logins.count(LoginOutcome::refused(&refusal));
            return Err(refusal);
        }
        let login = LoginState::new(LoginMethod::Partner, context);
        self.conclude(Err(refusal), login, subject, context).await
    }
}
