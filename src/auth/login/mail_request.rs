//! Asking Supabase for a mail, without revealing whether the email address has an account.

use std::{
    sync::{Arc, OnceLock},
    time::Duration,
};

use futures_util::future::OptionFuture;

use super::{LoginContext, Logins, SignUp};
use crate::{
    auth::credentials::check_password_length,
    domain::{email::Email, outage::Outage, refusal::Refusal},
    infra::{
        clock,
        db::{AuditEvent, AuditSubject},
        limits::{Attempt, Limits, SingleUse},
        supabase::{MailKind, MailRequest},
    },
};

/// Long enough for Supabase to say that a password is weak, or that the CAPTCHA's vendor refuses.
const CHECKS_TAKE: Duration = Duration::from_secs(3);

/// What a request has taken from the limits on mail.
#[derive(Clone)]
struct MailAllowance {
    limits: Limits,
    attempt: Attempt,
    link_to: Option<Email>,
}

impl MailAllowance {
    async fn refund(self) -> Result<(), Outage> {
        let link = self.link_to.as_ref().map(SingleUse::LinkTo);
        // Side by side, so that an unresponsive Postgres is waited for only once.
        let release = OptionFuture::from(link.map(|link| self.limits.release(link)));
        let ((), released) = tokio::join!(self.limits.refund(self.attempt), release);
        released.unwrap_or(Ok(()))
    }
}

impl Logins {
    /// Gives the same answer, after the same time, with or without an account. For a sign-up, the
    /// answer is the note that the browser is to keep.
    pub async fn request_mail(
        &self,
        mail: MailRequest,
        context: &LoginContext,
    ) -> Result<Option<SignUp>, Refusal> {
        let (actor, to, kind) = (&context.actor, mail.to.clone(), mail.kind.audit_name());
        if !to.can_get_mail() {
            return Err(Refusal::InvalidEmail);
        }
        if !self.credentials.admits_email(to.as_str()) {
            return Err(Refusal::DomainNotAdmitted);
        }
        let supabase = self.credentials.supabase()?;
        supabase.require_captcha(context.captcha.as_ref())?;
        if let Some(password) = &mail.password {
            check_password_length(password)?;
        }
        let attempt = self.limits.count_mail(kind, &to, actor).await?;

        // Asked too soon, Supabase sends nothing but ties the last link to the newer request's
        // verifier. That does not happen at sign-up, which has a timer of its own.
        let link = (mail.kind != MailKind::SignUp).then_some(SingleUse::LinkTo(&to));
        if let Some(link) = link
            && !self.limits.claim(link).await?
        {
            self.limits.refund(attempt).await;
            return Ok(None);
        }
        let allowance = MailAllowance {
            limits: self.limits.clone(),
            attempt,
            link_to: link.map(|_| to.clone()),
        };
        let outcome = self.queue_and_send(mail, allowance.clone(), context).await;
        match &outcome {
            Ok(_) => {}
            // The call in the background has already refunded the allowance.
            Err(refusal) if refusal.is_about_captcha() => {}
            Err(Refusal::Busy { .. } | Refusal::TooMany { .. } | Refusal::Outage(_)) => {
                allowance.refund().await?;
            }
            Err(_) => {
                allowance.refund().await?;
                self.limits.count_refused_mail(actor).await;
            }
        }
        outcome
    }

    /// The wait for Supabase's rate limit is the same for any email address, so the visitor may
    /// learn of it.
    async fn queue_and_send(
        &self,
        mail: MailRequest,
        allowance: MailAllowance,
        context: &LoginContext,
    ) -> Result<Option<SignUp>, Refusal> {
        let (db, actor) = (&self.db, &context.actor);
        let supabase = Arc::clone(self.credentials.supabase()?);
        let (limit, captcha) = (mail.rate_limit(), context.captcha.as_ref());
        let caller = supabase.reserve_with_captcha(limit.as_slice(), captcha, actor);
        let caller = caller.await?;
        let (event, kind) = (AuditEvent::MailRequested, mail.kind.audit_name());
        let subject = AuditSubject::new(None, mail.to.for_audit());
        db.record_event(event, kind, &subject, actor).await?;
        let is_sign_up = mail.kind == MailKind::SignUp;
        let has_slow_checks = is_sign_up || supabase.settings.captcha.is_some();
        let at_least = match has_slow_checks {
            true => CHECKS_TAKE,
            false => Duration::ZERO,
        };
        // If Supabase names the new account too late for the note, the user is asked for their
        // password again.
        let made = Arc::new(OnceLock::new());
        let answer = Arc::clone(&made);
        let send = async move {
            let sent = supabase.send_mail(&mail, &caller).await;
            let error = sent.map(|made| answer.set(made)).err()?;
            let refusal = error.unless_concealed()?;
            // The refund happens here, since a slow vendor may answer after the visitor has been
            // answered.
            if refusal.is_about_captcha()
                && let Err(outage) = allowance.refund().await
            {
                return Some(outage.into());
            }
            Some(refusal)
        };
        self.limits.in_fixed_time(at_least, send).await?;
        Ok(is_sign_up.then(|| SignUp::new(made.get().copied().flatten(), clock::now())))
    }
}
