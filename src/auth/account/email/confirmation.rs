//! Confirming a change of email address with a mailed link or code.
//!
//! Supabase answers the last confirmation with a new session. Whoever confirms may hold only one
//! mailbox, perhaps the one that the account is leaving, so that session is ended and signs nobody
//! in.

use uuid::Uuid;

use super::EmailChange;
use crate::{
    auth::account::{
        Accounts, CurrentUser,
        lost_answer::{after_change, or_find_out},
    },
    domain::{email::Email, refusal::Refusal},
    infra::{
        audit,
        db::{Actor, AuditEvent, AuditSubject},
        limits::{Guess, SupabaseRateLimit},
        supabase::{EmailChangeProof, Grant},
    },
};

/// A link or a code, and what is known about it.
#[derive(Clone, Copy)]
pub struct EmailChangeConfirmation<'a> {
    pub proof: EmailChangeProof<'a>,
    /// `None` if another app of the project asked for the change.
    pub change: Option<&'a EmailChange>,
    /// The signed-in user, if the change is theirs.
    pub owner: Option<&'a CurrentUser>,
    /// Whether the proof is known to come from the mail to the new address.
    pub is_from_new_address: bool,
}

/// The user whose change is complete, and their new email address.
type NewAddress = (Option<Uuid>, String);

impl Accounts {
    /// Whether the change is known to be made. Without its `owner`, Supabase cannot be asked.
    pub async fn is_email_changed(
        &self,
        change: &EmailChange,
        owner: Option<&CurrentUser>,
    ) -> Result<bool, Refusal> {
        let EmailChange { user_id, to, .. } = change;
        // Nobody may be told to sign in with an address that is refused.
        if !self.credentials.admits_email(to) {
            return Ok(false);
        }
        let is_recorded = self.db.has_changed_email(*user_id, to, change.asked_at);
        if is_recorded.await? || owner.is_some_and(|user| user.identity.email == *to) {
            return Ok(true);
        }
        let is_changed = self.is_at(to, owner).await?;
        if is_changed {
            // The refresh finds the change too, and audits it.
            self.reload_sessions(*user_id).await?;
        }
        Ok(is_changed)
    }

    /// Whether Supabase shows the user at this email address.
    async fn is_at(&self, email: &str, user: Option<&CurrentUser>) -> Result<bool, Refusal> {
        let Some(user) = user else {
            return Ok(false);
        };
        match self.account_of(user).await {
            Err(Refusal::SignInAgain) => Ok(false),
            account => Ok(account?.is_at(email)),
        }
    }

    /// Gives the new email address, or `None` while the other mail is still to be confirmed.
    pub async fn confirm_email_change(
        &self,
        sent: EmailChangeConfirmation<'_>,
        actor: &Actor,
    ) -> Result<Option<String>, Refusal> {
        let (change, owner) = (sent.change, sent.owner);
        if let Some(change) = change {
            // The list of mail domains may have changed since the request.
            if !self.credentials.admits_email(&change.to) {
                return Err(Refusal::DomainNotAdmitted);
            }
            if self.is_email_changed(change, owner).await? {
                return Ok(Some(change.to.clone()));
            }
        }
        let verifies = match owner.filter(|_| sent.is_from_new_address) {
            Some(user) if self.review(user).await?.is_verified => change,
            _ => None,
        };
        let changed = self.spend_proof(sent, actor).await?;
        // One browser has shown both the account and the new mailbox.
        if let Some(EmailChange { user_id, to, .. }) = verifies {
            let how = "change of address";
            let verified = self.db.verify_email(*user_id, to, how, actor).await;
            verified.map_err(|error| match changed {
                Some(_) => after_change(error),
                None => Refusal::from(error).after_proof(),
            })?;
        }
        match changed {
            Some(new) => Ok(Some(self.finish_email_change(new, change, actor).await?)),
            None => Ok(None),
        }
    }

    async fn spend_proof(
        &self,
        sent: EmailChangeConfirmation<'_>,
        actor: &Actor,
    ) -> Result<Option<NewAddress>, Refusal> {
        let (proof, change) = (sent.proof, sent.change);
        let (supabase, user_id) = (self.supabase()?, change.map(|it| it.user_id));
        let guess = match proof {
            EmailChangeProof::Code { sent_to, .. } => Guess::EmailChangeCode(sent_to),
            EmailChangeProof::Link(_) => Guess::EmailChangeLink(user_id),
        };
        let end_session = |grant: Grant| {
            let new = (grant.user_id(), grant.email().unwrap_or_default().into());
            self.sessions
                .log_out_at_supabase(grant.tokens, Some(actor.address));
            new
        };
        // Supabase shows a complete change, but not whether one of two mails is confirmed.
        let look = async {
            match change {
                Some(change) if self.is_at(&change.to, sent.owner).await? => {
                    Ok(Some(Some((user_id, change.to.clone()))))
                }
                _ => Err(Refusal::ChangeUnknown),
            }
        };
        let attempt = self.limits.begin_guess(guess, actor).await?;
        let outcome = async {
            let caller = supabase.reserve(&[SupabaseRateLimit::Verify], actor.address);
            let answer = supabase.confirm_email_change(proof, caller.await?).await;
            or_find_out(answer.map(|grant| grant.map(end_session)), look).await
        };
        let outcome = outcome.await;
        attempt.settle(&outcome).await?;
        let subject = AuditSubject::new(user_id, change.map(|it| it.from.as_str()));
        let event = AuditEvent::EmailChangeFailed;
        match audit::if_refused(&self.db, outcome, event, &subject, actor).await {
            Err(Refusal::DeadLink) => Err(Refusal::DeadChangeLink),
            outcome => outcome,
        }
    }

    async fn finish_email_change(
        &self,
        (user_id, email): NewAddress,
        change: Option<&EmailChange>,
        actor: &Actor,
    ) -> Result<String, Refusal> {
        let user_id = user_id.ok_or(Refusal::NotAdmitted)?;
        let change = change.filter(|change| change.user_id == user_id);
        let detail = change.map_or_else(String::new, |change| format!("from {}", change.from));
        let record = async {
            let subject = AuditSubject::new(Some(user_id), Some(&email));
            let (db, event) = (&self.db, AuditEvent::EmailChanged);
            db.record_event(event, &detail, &subject, actor).await?;
            self.reload_sessions(user_id).await
        };
        record.await.map_err(after_change)?;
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
}
