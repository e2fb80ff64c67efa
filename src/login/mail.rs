//! Ways in that lead through a mailbox or a provider: asking for a mail, and coming back.

use std::{sync::Arc, time::Duration};

use secrecy::SecretString;
use tokio::{
    sync::oneshot,
    time::{Instant, sleep_until, timeout_at},
};

use super::{Logins, Proof, Refusal, Step, Subject, Visitor, Way, password, totp::digits};
use crate::{
    db::{Actor, Bucket},
    email::Email,
    limits::network_of,
    supabase::{self, Grant, Letter, LinkKind, Verifier},
};

/// Long enough to hear that Supabase finds a password weak.
const SIGN_UP_TAKES: Duration = Duration::from_secs(3);

/// For the audit trail.
pub(super) fn name_of(kind: LinkKind) -> &'static str {
    match kind {
        LinkKind::SignIn => "mail",
        LinkKind::SignUp => "sign-up",
        LinkKind::Invitation => "invitation",
        LinkKind::Recovery => "recovery",
    }
}

impl Logins {
    /// Answers alike, and after the same time, whether or not the address has an account.
    pub async fn request_mail(
        &self,
        letter: Letter,
        to: &Email,
        verifier: Verifier,
        callback: String,
        actor: &Actor,
    ) -> Result<(), Refusal> {
        if !self.identifier.settings.admits_email(to.as_str()) {
            return Err(Refusal::DomainNotAdmitted);
        }
        if let Letter::SignUp { password } = &letter {
            password::check_length(password)?;
        }
        let network = network_of(actor.address).to_string();
        let buckets = vec![
            Bucket::new(&["mails to", to.as_str()], self.settings.mails),
            Bucket::new(&["mails from", &network], self.settings.address_mails),
        ];
        let counted = self
            .limits
            .count(buckets, "mail", to.for_audit(), actor)
            .await?;

        // Asked too soon, Supabase sends nothing but ties the last link to the newer request's
        // verifier. Sign-up has a timer of its own and is spared that.
        let mark = (letter.kind() != LinkKind::SignUp).then(|| self.mark(&["link", to.as_str()]));
        if let Some(mark) = &mark
            && !self
                .db
                .claim_once(mark, self.settings.mail_interval)
                .await?
        {
            self.limits.refund(counted).await;
            return Ok(());
        }
        let subject = Subject::new(None, to.for_audit());
        self.record("mail_requested", name_of(letter.kind()), &subject, actor)
            .await?;
        let outcome = self
            .send_discreetly(letter, to.clone(), verifier, callback, actor)
            .await;
        if outcome.is_err() {
            self.limits.refund(counted).await;
            if let Some(mark) = &mark {
                self.db.release_once(mark).await?;
            }
        }
        outcome
    }

    /// Only a real account makes Supabase wait for its mail server, so the call runs on in the
    /// background and the visitor waits a fixed time.
    async fn send_discreetly(
        &self,
        letter: Letter,
        to: Email,
        verifier: Verifier,
        callback: String,
        actor: &Actor,
    ) -> Result<(), Refusal> {
        let delay = self.limits.settings.failure_delay;
        let answer_at = Instant::now()
            + match letter.kind() {
                LinkKind::SignUp => delay.max(SIGN_UP_TAKES),
                _ => delay,
            };
        let (supabase, client) = (Arc::clone(self.supabase()?), actor.address);
        let (tell, told) = oneshot::channel();
        self.background.spawn(async move {
            if let Err(error) = supabase
                .send_mail(&letter, &to, &verifier, &callback, client)
                .await
            {
                log_unsent(&error);
                _ = tell.send(fit_to_tell(error, letter.kind()));
            }
        });
        if let Ok(Ok(Some(refusal))) = timeout_at(answer_at, told).await {
            return Err(refusal);
        }
        sleep_until(answer_at).await;
        Ok(())
    }

    pub async fn with_mail_code(
        &self,
        kind: LinkKind,
        email: &Email,
        typed: &SecretString,
        visitor: &Visitor,
    ) -> Result<Step, Refusal> {
        let actor = &visitor.actor;
        let proof = async {
            let (supabase, code) = (self.supabase()?, digits(typed).ok_or(Refusal::WrongCode)?);
            let guess = self
                .limits
                .guess_code(
                    "mail code",
                    email.as_str(),
                    self.settings.codes,
                    email.for_audit(),
                    actor,
                )
                .await?;
            let answer_at = Instant::now() + self.limits.settings.failure_delay;
            let outcome = match supabase
                .verify_code(kind, email, &code, actor.address)
                .await
                .map_err(Refusal::from)
            {
                // A banned user is told apart whatever the code.
                Err(refusal) if refusal.judges_the_visitor() => {
                    sleep_until(answer_at).await;
                    Err(Refusal::WrongCode)
                }
                outcome => outcome.map(Proof::from),
            };
            self.settle(guess, &outcome);
            outcome
        };
        let subject = Subject::new(None, email.for_audit());
        self.conclude(proof.await, Way::mail(kind, visitor), subject, visitor)
            .await
    }

    pub async fn with_mail_link(
        &self,
        kind: LinkKind,
        token_hash: &SecretString,
        visitor: &Visitor,
    ) -> Result<Step, Refusal> {
        let grant = async {
            Ok(self
                .supabase()?
                .verify_link(kind, token_hash, visitor.actor.address)
                .await?)
        };
        self.follow_link(grant, Way::mail(kind, visitor), visitor)
            .await
    }

    /// For the code that a provider's page, or a link in Supabase's own templates, ends with.
    pub async fn with_auth_code(
        &self,
        code: &SecretString,
        verifier: &Verifier,
        way: Way,
        visitor: &Visitor,
    ) -> Result<Step, Refusal> {
        let client = visitor.actor.address;
        let grant = async {
            self.limits.await_login_turn(client).await?;
            Ok(self.supabase()?.pkce_grant(code, verifier, client).await?)
        };
        self.follow_link(grant, way, visitor).await
    }

    async fn follow_link(
        &self,
        grant: impl Future<Output = Result<Grant, Refusal>>,
        way: Way,
        visitor: &Visitor,
    ) -> Result<Step, Refusal> {
        let proof = async {
            let guess = self.limits.guess_link(&visitor.actor).await?;
            let outcome = grant
                .await
                .map(Proof::from)
                .map_err(|refusal| match refusal {
                    Refusal::WrongCredentials => Refusal::DeadLink,
                    other => other,
                });
            self.settle(guess, &outcome);
            outcome
        };
        self.conclude(proof.await, way, Subject::default(), visitor)
            .await
    }
}

/// The refusals that Supabase gives before it looks for the account. Any other would give it away.
fn fit_to_tell(error: supabase::Error, kind: LinkKind) -> Option<Refusal> {
    match error.code() {
        Some("validation_failed") => Some(Refusal::NotAnAddress),
        Some("over_request_rate_limit" | "email_provider_disabled" | "captcha_failed") => {
            Some(error.into())
        }
        Some("signup_disabled") if kind == LinkKind::SignUp => Some(Refusal::NotOffered),
        Some(_) => None,
        None if matches!(error, supabase::Error::Crashed { .. }) => None,
        None => Some(error.into()),
    }
}

/// The visitor is not told, so the log is where an operator learns why no mail arrives.
fn log_unsent(error: &supabase::Error) {
    let is_routine = matches!(
        error.code(),
        Some("otp_disabled" | "user_already_exists" | "validation_failed")
    );
    if is_routine || matches!(error, supabase::Error::WeakPassword(_)) {
        tracing::info!(%error, "Supabase sent no mail");
    } else {
        tracing::warn!(%error, "Supabase sent no mail");
    }
}
