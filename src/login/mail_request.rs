//! Asking Supabase for a mail, without revealing whether the email address has an account.

use std::{sync::Arc, time::Duration};

use futures_util::future::OptionFuture;
use tokio::{
    sync::oneshot,
    time::{Instant, sleep_until, timeout_at},
};

use super::{Logins, sign_up::SignUp};
use crate::{
    credentials::check_password_length,
    db::{Actor, AuditEvent, Subject},
    limits::SingleUse,
    refusal::Refusal,
    supabase::{Caller, MailKind, MailRequest},
};

/// Long enough to hear that Supabase finds a password weak.
const SIGN_UP_TAKES: Duration = Duration::from_secs(3);

impl Logins {
    /// Gives the same answer, after the same time, with or without an account.
    pub async fn request_mail(&self, mail: MailRequest, actor: &Actor) -> Result<(), Refusal> {
        let (parts, to, verifier) = (&self.parts, mail.to.clone(), mail.verifier.clone());
        if !to.can_get_mail() {
            return Err(Refusal::InvalidEmail);
        }
        if !parts.credentials.admits_email(to.as_str()) {
            return Err(Refusal::DomainNotAdmitted);
        }
        // An earlier sign-up in this browser may have been someone else's.
        let sign_up = SignUp::new(&verifier, to.as_str());
        parts.db.forget_sign_up(&sign_up.key).await?;
        if let Some(password) = &mail.password {
            check_password_length(password)?;
        }
        let attempt = parts
            .limits
            .count_mail(mail.kind.audit_name(), &to, actor)
            .await?;

        // Asked too soon, Supabase sends nothing but ties the last link to the newer request's
        // verifier. That does not happen at sign-up, which has a timer of its own.
        let link = (mail.kind != MailKind::SignUp).then_some(SingleUse::LinkTo(&to));
        if let Some(link) = link
            && !parts.limits.claim(link).await?
        {
            parts.limits.refund(attempt).await;
            return Ok(());
        }
        let password = mail.password.clone();
        let outcome = self.queue_and_send(mail, actor).await;
        if let (Ok(()), Some(password)) = (&outcome, &password) {
            self.keep_password(&sign_up, password).await;
        }
        if outcome.is_err() {
            // Side by side, so that an unresponsive Postgres is waited for only once.
            let release = OptionFuture::from(link.map(|link| parts.limits.release(link)));
            let ((), released) = tokio::join!(parts.limits.refund(attempt), release);
            released.transpose()?;
            if !matches!(outcome, Err(Refusal::Busy { .. } | Refusal::Outage(_))) {
                parts.limits.count_refused_mail(actor).await;
            }
        }
        outcome
    }

    /// The wait for a turn is the same for any email address, so the visitor may learn of it.
    async fn queue_and_send(&self, mail: MailRequest, actor: &Actor) -> Result<(), Refusal> {
        let (db, supabase) = (&self.parts.db, self.parts.credentials.supabase()?);
        let caller = supabase
            .reserve(mail.bucket().as_slice(), actor.address)
            .await?;
        let subject = Subject::new(None, mail.to.for_audit());
        db.record_event(
            AuditEvent::MailRequested,
            mail.kind.audit_name(),
            &subject,
            actor,
        )
        .await?;
        self.send_in_fixed_time(mail, caller).await
    }

    /// Only an existing account makes Supabase wait for its mail server, so the call goes on in the
    /// background and the visitor waits a fixed time.
    async fn send_in_fixed_time(&self, mail: MailRequest, caller: Caller) -> Result<(), Refusal> {
        let delay = self.parts.limits.settings().failure_delay;
        let answer_at = Instant::now()
            + match mail.kind {
                MailKind::SignUp => delay.max(SIGN_UP_TAKES),
                _ => delay,
            };
        let supabase = Arc::clone(self.parts.credentials.supabase()?);
        let (sender, receiver) = oneshot::channel();
        self.parts.background.spawn(async move {
            if let Err(error) = supabase.send_mail(&mail, &caller).await {
                _ = sender.send(error.unless_concealed());
            }
        });
        if let Ok(Ok(Some(refusal))) = timeout_at(answer_at, receiver).await {
            return Err(refusal);
        }
        sleep_until(answer_at).await;
        Ok(())
    }
}
