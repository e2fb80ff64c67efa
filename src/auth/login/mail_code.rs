//! Logging in with the code from a mail.

use secrecy::SecretString;
use tokio::time::{Instant, sleep_until};

use super::{LoginContext, LoginMethod, LoginStep, Logins, gate::Proof, state::LoginState};
use crate::{
    auth::credentials::normalize_code,
    domain::{email::Email, refusal::Refusal},
    infra::{
        db::AuditSubject,
        limits::{Guess, SupabaseRateLimit},
        supabase::MailKind,
    },
};

impl Logins {
    pub async fn with_mail_code(
        &self,
        kind: MailKind,
        email: &Email,
        typed: &SecretString,
        context: &LoginContext,
    ) -> Result<LoginStep, Refusal> {
        let proof = self.check_mail_code(kind, email, typed, context).await;
        let subject = AuditSubject::new(None, email.for_audit());
        let login = LoginState::new(LoginMethod::Mail(kind), context);
        self.conclude(proof, login, subject, context).await
    }

    async fn check_mail_code(
        &self,
        kind: MailKind,
        email: &Email,
        typed: &SecretString,
        context: &LoginContext,
    ) -> Result<Proof, Refusal> {
        let (limits, supabase) = (&self.limits, self.credentials.supabase()?);
        let code = normalize_code(typed)?;
        if !email.can_get_mail() {
            return Err(Refusal::InvalidEmail);
        }
        let (guess, limit) = (Guess::MailCode(email), SupabaseRateLimit::Verify);
        let attempt = limits.begin_guess(guess, &context.actor).await?;
        let caller = self.prepare_to_spend(limit, context).await;
        let answer_at = Instant::now() + limits.settings().failure_delay;
        let grant =
            async { Ok::<_, Refusal>(supabase.verify_code(kind, email, &code, caller?).await?) };
        let outcome = match grant.await {
            // Supabase looks at the account before the code, so its reason could reveal an account.
            Err(refusal) if refusal.was_judged() => {
                sleep_until(answer_at).await;
                Err(Refusal::WrongCode)
            }
            outcome => outcome.map(Proof::from),
        };
        attempt.settle(&outcome).await?;
        outcome
    }
}
