//! Asking Supabase for a mail, without revealing whether the email address has an account.
//!
//! Supabase spaces out the mails to a user, but says "too soon" only of an account. So each address
//! has an interval here, with or without an account, and the visitor is told of that.

use std::{
    sync::{Arc, OnceLock},
    time::Duration,
};

use uuid::Uuid;

use super::{LoginContext, Logins, SignUp, mail_sending::MailSending};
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

/// What a visitor may know of a request for mail that was not refused.
pub enum MailOutcome {
    /// For a sign-up, this holds the note that the browser is to keep.
    Requested(Option<SignUp>),
    /// Holds the time until the next request for this email address is taken.
    TooSoon(Duration),
    /// Supabase's answer was lost, so the mail may have gone out.
    InDoubt,
}

/// What the call in the background has learnt by the time that the visitor is answered.
#[derive(Clone, Copy)]
enum MailReport {
    MadeAccount(Uuid),
    AnswerLost,
}

/// What a request has taken from the limits on mail.
#[derive(Clone)]
struct MailAllowance {
    limits: Limits,
    attempt: Attempt,
    to: Email,
    timers: &'static [&'static str],
}

impl MailAllowance {
    async fn refund(self) -> Result<(), Outage> {
        // Side by side, so that an unresponsive Postgres is waited for only once.
        let release = self
            .limits
            .release(SingleUse::MailTo(&self.to, self.timers));
        let ((), released) = tokio::join!(self.limits.refund(self.attempt), release);
        released
    }
}

impl Logins {
    /// Gives the same answer, after the same time, with or without an account.
    pub async fn request_mail(
        &self,
        mail: MailRequest,
        context: &LoginContext,
    ) -> Result<MailOutcome, Refusal> {
        let (actor, to, kind) = (&context.actor, mail.to.clone(), mail.kind.audit_name());
        self.check_mail_request(&mail, context)?;
        let timers = match self.sends_mail(mail.kind).await {
            true => mail.kind.timers(),
            false => &[],
        };
        let attempt = self.limits.count_mail(kind, &to, actor).await?;
        // Asked too soon, Supabase would also tie the last link to the newer request's verifier.
        let interval = SingleUse::MailTo(&to, timers);
        if let Some(wait) = self.limits.claim_or_wait(interval).await? {
            self.limits.refund(attempt).await;
            return Ok(MailOutcome::TooSoon(wait));
        }
        let allowance = MailAllowance {
            limits: self.limits.clone(),
            attempt,
            to,
            timers,
        };
        let outcome = self.queue_and_send(mail, allowance.clone(), context).await;
        match &outcome {
            // The interval stays, since it may have begun at Supabase.
            Ok(MailOutcome::InDoubt) => self.limits.refund(allowance.attempt).await,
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

    /// False for a sign-up at a project that confirms everyone.
    pub async fn sends_mail(&self, kind: MailKind) -> bool {
        match self.credentials.supabase() {
            Ok(supabase) if kind == MailKind::SignUp => {
                !(supabase.project().await).is_ok_and(|it| it.mailer_autoconfirm)
            }
            _ => true,
        }
    }

    fn check_mail_request(
        &self,
        mail: &MailRequest,
        context: &LoginContext,
    ) -> Result<(), Refusal> {
        if !mail.to.can_get_mail() {
            return Err(Refusal::InvalidEmail);
        }
        if !self.credentials.admits_email(mail.to.as_str()) {
            return Err(Refusal::DomainNotAdmitted);
        }
        let supabase = self.credentials.supabase()?;
        supabase.require_captcha(context.captcha.as_ref())?;
        mail.password.as_ref().map_or(Ok(()), check_password_length)
    }

    /// The wait for Supabase's rate limit is the same for any email address, so the visitor may
    /// learn of it.
    async fn queue_and_send(
        &self,
        mail: MailRequest,
        allowance: MailAllowance,
        context: &LoginContext,
    ) -> Result<MailOutcome, Refusal> {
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
        let sending = MailSending {
            supabase,
            mail,
            client: actor.address,
            longest_wait: self.limits.mail_interval(),
            background: self.background.clone(),
        };
        let report = Arc::new(OnceLock::new());
        let reported = Arc::clone(&report);
        let send = async move {
            let error = match sending.send(&caller).await {
                Ok(made) => {
                    _ = reported.set(MailReport::MadeAccount(made?));
                    return None;
                }
                Err(error) => error,
            };
            let may_be_sent = !error.had_no_effect();
            let refusal = error.unless_concealed()?;
            if may_be_sent && matches!(refusal, Refusal::Outage(_)) {
                _ = reported.set(MailReport::AnswerLost);
            }
            // The refund happens here, since a slow vendor may answer after the visitor has been
            // answered.
            if refusal.is_about_captcha()
                && let Err(outage) = allowance.refund().await
            {
                return Some(outage.into());
            }
            Some(refusal)
        };
        // If Supabase names the new account too late for the note, the user is asked for their
        // password again.
        let made = match (
            self.limits.in_fixed_time(at_least, send).await,
            report.get(),
        ) {
            (_, Some(MailReport::AnswerLost)) => return Ok(MailOutcome::InDoubt),
            (Err(refusal), _) => return Err(refusal),
            (Ok(()), Some(MailReport::MadeAccount(id))) => Some(*id),
            (Ok(()), None) => None,
        };
        let note = is_sign_up.then(|| SignUp::new(made, clock::now()));
        Ok(MailOutcome::Requested(note))
    }
}
