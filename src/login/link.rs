//! Logging in with a secret from a URL: a mailed link's token, or a PKCE code.

use secrecy::SecretString;

use super::{LoginContext, LoginMethod, LoginStep, Logins, gate::Proof};
use crate::{
    db::Subject,
    limits::Guess,
    refusal::Refusal,
    supabase::{Grant, MailKind, Verifier},
};

impl Logins {
    pub async fn with_mail_link(
        &self,
        kind: MailKind,
        token_hash: &SecretString,
        context: &LoginContext,
    ) -> Result<LoginStep, Refusal> {
        let grant = async {
            let supabase = self.parts.credentials.supabase()?;
            Ok(supabase
                .verify_link(kind, token_hash, context.actor.address)
                .await?)
        };
        self.follow_link(grant, LoginMethod::mail(kind, context), context)
            .await
    }

    /// For the code that a provider's page, or a link in Supabase's own templates, ends with.
    pub async fn with_pkce_code(
        &self,
        code: &SecretString,
        verifier: &Verifier,
        method: LoginMethod,
        context: &LoginContext,
    ) -> Result<LoginStep, Refusal> {
        let client = context.actor.address;
        let grant = async {
            let supabase = self.parts.credentials.supabase()?;
            Ok(supabase.pkce_grant(code, verifier, client).await?)
        };
        self.follow_link(grant, method, context).await
    }

    /// Runs `grant`, which spends the link, once the guess has been counted.
    async fn follow_link(
        &self,
        grant: impl Future<Output = Result<Grant, Refusal>>,
        method: LoginMethod,
        context: &LoginContext,
    ) -> Result<LoginStep, Refusal> {
        let limits = &self.parts.limits;
        let proof = async {
            let attempt = limits.count_guess(Guess::Link, &context.actor).await?;
            let outcome = grant.await.map(Proof::from);
            limits.settle(attempt, &outcome);
            outcome
        };
        self.conclude(proof.await, method, Subject::default(), context)
            .await
    }
}
