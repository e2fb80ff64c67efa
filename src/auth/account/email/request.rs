//! Asking for the mails, without revealing whether the new email address has an account.

use std::{sync::Arc, time::Duration};

use futures_util::future::join_all;

use super::{EmailChange, link_context::LIFETIME};
use crate::{
    auth::account::{Accounts, CurrentUser, FreshLogin},
    domain::{email::Email, outage::Outage, refusal::Refusal, token::Encrypted},
    infra::{
        clock,
        db::AuditEvent,
        limits::{SingleUse, SupabaseRateLimit},
    },
};

impl Accounts {
    /// Has the mails sent, and gives the link context that their links carry at the end of
    /// `callback`.
    pub async fn ask_to_change_email(
        &self,
        user: FreshLogin<'_>,
        new: Email,
        callback: &str,
    ) -> Result<String, Refusal> {
        self.check_new_email(user, &new).await?;
        let link_context = EmailChange {
            user_id: user.identity.user_id,
            from: user.identity.email.clone(),
            to: new.as_str().into(),
            asked_at: clock::now(),
        }
        .to_token("", &self.keyring)?;
        let once = SingleUse::EmailChange(user.identity.user_id);
        let (limits, mut counted, mut is_claimed) = (&self.limits, Vec::new(), false);
        let outcome = async {
            // Mails to the old and to the new address are counted apart, so that nobody can use up
            // the count of another user.
            if let Some(old) = Email::parse(&user.identity.email) {
                counted.push(limits.count_mail("old email", &old, &user.actor).await?);
            }
            counted.push(limits.count_mail("new email", &new, &user.actor).await?);
            // Supabase would refuse this too, but only for an email address that is free.
            if let Some(retry_after) = limits.claim_or_wait(once).await? {
                return Err(Refusal::ChangeTooSoon { retry_after });
            }
            is_claimed = true;
            self.send_mails(user, new, format!("{callback}{link_context}"))
                .await
        };
        match outcome.await {
            Ok(()) => Ok(link_context),
            // The mails may have gone, so they stay counted and the interval goes on.
            Err(Refusal::ChangeUnknown) => Err(Refusal::ChangeUnknown),
            Err(refusal) => {
                let refunds = join_all(counted.into_iter().map(|it| limits.refund(it)));
                match is_claimed {
                    true => tokio::join!(limits.release(once), refunds).0?,
                    false => drop(refunds.await),
                }
                Err(refusal)
            }
        }
    }

    pub async fn may_change_email(&self, user: &CurrentUser) -> Result<(), Refusal> {
        user.require_own_credentials()?;
        let project = self.supabase()?.project().await?;
        let is_offered = project.proves_new_email();
        is_offered.then_some(()).ok_or(Refusal::NotOffered)
    }

    /// The new address of a change that was asked for here and awaits confirmation. Supabase's own
    /// record would reveal an account, since it has none for an address that is taken.
    pub async fn pending_email(&self, user: &CurrentUser) -> Result<Option<String>, Outage> {
        let (user, since) = (&user.identity, clock::now() - LIFETIME);
        let pending = self.db.pending_email(user.user_id, since).await?;
        Ok(pending.filter(|new| *new != user.email))
    }

    async fn check_new_email(&self, user: FreshLogin<'_>, new: &Email) -> Result<(), Refusal> {
        self.may_change_email(&user).await?;
        if !new.can_get_mail() {
            return Err(Refusal::InvalidEmail);
        }
        if !self.credentials.admits_email(new.as_str()) {
            return Err(Refusal::DomainNotAdmitted);
        }
        // These are checked here, since Supabase's own refusals might come after the fixed time.
        let account = self.account_of(&user).await?;
        if account.email() != Email::parse(&user.identity.email) {
            // The address has changed at Supabase, and the refresh decides whether the session lasts.
            self.reload_sessions(user.identity.user_id).await?;
            Err(Refusal::SignInAgain)
        } else if account.has_email(new) {
            Err(Refusal::SameEmail)
        } else if account.is_second_factor_due(&user.identity) {
            Err(Refusal::SignInAgain)
        } else {
            Ok(())
        }
    }

    async fn send_mails(
        &self,
        user: FreshLogin<'_>,
        new: Email,
        callback: String,
    ) -> Result<(), Refusal> {
        let supabase = Arc::clone(self.supabase()?);
        let caller = supabase
            .reserve(&[SupabaseRateLimit::UpdateUser], user.actor.address)
            .await?;
        let tokens = self.tokens_of(&user).await?;
        let detail = format!("to {}", new.for_audit().unwrap_or("?"));
        let (event, subject) = (AuditEvent::EmailChangeRequested, (&user.identity).into());
        self.db
            .record_event(event, &detail, &subject, &user.actor)
            .await?;
        let send = async move {
            let sent = supabase.ask_to_change_email(&tokens, &new, &callback, caller);
            let error = sent.await.err()?;
            let may_be_sent = !error.had_no_effect();
            match error.unless_concealed()? {
                Refusal::Outage(_) if may_be_sent => Some(Refusal::ChangeUnknown),
                refusal => Some(refusal),
            }
        };
        let sent = self.limits.in_fixed_time(Duration::ZERO, send).await;
        if !matches!(sent, Ok(()) | Err(Refusal::ChangeUnknown)) {
            // This detail keeps the request off the account page.
            let (event, detail) = (AuditEvent::EmailChangeFailed, "not sent");
            self.db
                .record_event(event, detail, &subject, &user.actor)
                .await?;
        }
        sent
    }
}
