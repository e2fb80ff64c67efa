//! Confirming a change of email address with a mailed link or code.
//!
//! Supabase answers the last confirmation with a new session. Whoever confirms may hold only one
//! mailbox, perhaps the one that the account is leaving, so that session is ended and signs nobody
//! in.

use uuid::Uuid;

use super::EmailChange;
use crate::{
    auth::account::{Accounts, CurrentUser},
    domain::{email::Email, outage::Outage, refusal::Refusal},
    infra::{
        audit,
        db::{Actor, AuditEvent, AuditSubject},
        limits::{Guess, SupabaseRateLimit},
        supabase::{EmailChangeProof, Grant},
    },
};

impl Accounts {
    /// Gives the new email address, or `None` while the other mail is still to be confirmed.
    /// `change` is `None` if another app of the project asked for the change. `reader` is the
    /// signed-in user, if `proof` is known to come from the mail to the new address.
    pub async fn confirm_email_change(
        &self,
        proof: EmailChangeProof<'_>,
        change: Option<&EmailChange>,
        reader: Option<&CurrentUser>,
        actor: &Actor,
    ) -> Result<Option<String>, Refusal> {
        // The list of mail domains may have changed since the request.
        if change.is_some_and(|change| !self.credentials.admits_email(&change.to)) {
            return Err(Refusal::DomainNotAdmitted);
        }
        let (supabase, user_id) = (self.supabase()?, change.map(|it| it.user_id));
        let guess = match proof {
            EmailChangeProof::Code { sent_to, .. } => Guess::EmailChangeCode(sent_to),
            EmailChangeProof::Link(_) => Guess::EmailChangeLink(user_id),
        };
        let verifies = match (change, reader) {
            (Some(change), Some(user)) if user.identity.user_id == change.user_id => {
                self.review(user).await?.is_verified.then_some(change)
            }
            _ => None,
        };
        let attempt = self.limits.count_guess(guess, actor).await?;
        let outcome = async {
            let caller = supabase.reserve(&[SupabaseRateLimit::Verify], actor.address);
            Ok(supabase.confirm_email_change(proof, caller.await?).await?)
        };
        let outcome = outcome.await;
        self.limits.settle(attempt, &outcome);
        let subject = AuditSubject::new(user_id, change.map(|it| it.from.as_str()));
        let event = AuditEvent::EmailChangeFailed;
        let grant = audit::if_refused(&self.db, outcome, event, &subject, actor).await?;
        // One browser has shown both the account and the new mailbox.
        if let Some(EmailChange { user_id, to, .. }) = verifies {
            let how = "change of address";
            let verified = self.db.verify_email(*user_id, to, how, actor).await;
            verified.map_err(|error| Outage::from(error).after_proof())?;
        }
        match grant {
            Some(grant) => Ok(Some(self.finish_email_change(grant, change, actor).await?)),
            None => Ok(None),
        }
    }

    async fn finish_email_change(
        &self,
        grant: Grant,
        change: Option<&EmailChange>,
        actor: &Actor,
    ) -> Result<String, Refusal> {
        let user_id = grant.user_id();
        let email = grant.email().unwrap_or_default().to_owned();
        self.sessions
            .log_out_at_supabase(grant.tokens, Some(actor.address));
        let user_id = user_id.ok_or(Refusal::NotAdmitted)?;
        let change = change.filter(|change| change.user_id == user_id);
        let detail = change.map_or_else(String::new, |change| format!("from {}", change.from));
        let record = async {
            let subject = AuditSubject::new(Some(user_id), Some(&email));
            let (db, event) = (&self.db, AuditEvent::EmailChanged);
            db.record_event(event, &detail, &subject, actor).await?;
            self.reload_sessions(user_id).await
        };
        record.await.map_err(Outage::after_proof)?;
        // If the new address is not admitted, the refresh ends the user's sessions.
        let is_admitted = self.credentials.admits_email(&email);
        is_admitted.then_some(email).ok_or(Refusal::NotAdmitted)
    }

    /// Refreshes the user's sessions after a link in Supabase's own template, whose outcome only
    /// the browser has seen. The refresh finds the change, and audits it.
    pub async fn look_for_email_change(
        &self,
        change: &EmailChange,
        actor: &Actor,
    ) -> Result<(), Refusal> {
        // This guess is never refunded, since anyone with the link context can cause these
        // refreshes.
        let to = Email::parse(&change.to).ok_or(Refusal::MalformedLink)?;
        let sent_at = change.asked_at.duration_since(std::time::UNIX_EPOCH);
        let guess = Guess::LinkWithContext(&to, sent_at.unwrap_or_default());
        self.limits.count_guess(guess, actor).await?;
        Ok(self.reload_sessions(change.user_id).await?)
    }

    /// Has each of the user's sessions refreshed before its next request.
    async fn reload_sessions(&self, user_id: Uuid) -> Result<(), Outage> {
        let reloaded = self.db.reload_sessions(user_id).await?;
        self.sessions.uncache(&reloaded);
        Ok(())
    }
}
