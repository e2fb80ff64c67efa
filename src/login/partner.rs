//! Logging in with a partner's JWT.

use std::time::SystemTime;

use secrecy::{ExposeSecret, SecretString};

use super::{LoginContext, LoginMethod, LoginStep, Logins, gate::Proof};
use crate::{bearer::Partner, db::Subject, limits::SingleUse, refusal::Refusal};

impl Logins {
    pub async fn with_partner_jwt(
        &self,
        partner: &Partner,
        jwt: &SecretString,
        context: &LoginContext,
    ) -> Result<LoginStep, Refusal> {
        let (limits, method) = (&self.parts.limits, LoginMethod::partner(context));
        let checked = partner.verify(jwt.expose_secret().trim(), SystemTime::now());
        let jwt = match checked.await {
            Ok(Some(jwt)) => jwt,
            Ok(None) => {
                return self
                    .refuse(Refusal::BadJwt, Subject::default(), context)
                    .await;
            }
            Err(outage) => {
                return self
                    .refuse(outage.into(), Subject::default(), context)
                    .await;
            }
        };
        let (subject, once) = ((&jwt.identity).into(), SingleUse::PartnerJwt(&jwt.digest));
        match limits.claim(once).await {
            Ok(true) => {}
            Ok(false) => return self.refuse(Refusal::UsedJwt, subject, context).await,
            Err(outage) => return self.refuse(outage.into(), subject, context).await,
        }
        let proof = Proof::Partner(jwt.identity.into());
        let step = self.conclude(Ok(proof), method, subject, context).await;
        // Tried only once: a second release could undo the claim of a later request.
        if step.is_err()
            && let Err(outage) = limits.release(once).await
        {
            tracing::warn!(%outage, "a partner's JWT stays used, though it made no session");
        }
        step
    }

    /// One that writes an audit row counts for its IP address, which bounds those rows.
    async fn refuse(
        &self,
        mut refusal: Refusal,
        subject: Subject,
        context: &LoginContext,
    ) -> Result<LoginStep, Refusal> {
        if refusal.counts_as_guess() {
            let counted = self.parts.limits.count_bad_jwt(&context.actor).await;
            refusal = counted.err().unwrap_or(refusal);
        }
        self.conclude(
            Err(refusal),
            LoginMethod::partner(context),
            subject,
            context,
        )
        .await
    }
}
