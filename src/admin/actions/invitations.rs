//! Inviting people by mail, one after the other.
//!
//! Each is looked up first, and nobody whom we have invited gets another mail unasked. So a list that was
//! cut short can be sent again, and then spends Supabase's few mails only on those who are left. It also
//! writes the audit rows that the cut came just before.
//!
//! An invitation signs its role and groups into the account, in the same call that makes it. So the same
//! list can still give them to someone who has accepted meanwhile, and to nobody else.

use std::time::Duration;

use serde_json::json;
use tokio::time::Instant;

use super::{
    AccountStatus, ActionError, Actions, AddressList, Agent, Assignment, BadList, Profile, Result,
};
use crate::{
    admin::{
        db::{AuditFilter, UserChange, UserRef},
        supabase::{AdminError, Person},
    },
    domain::{email::Email, identity::strangers::Standing},
    infra::clock,
};

/// A mail server that refuses one recipient looks like an outage, so one failure does not end a list.
const MOST_FAILURES_IN_A_ROW: u32 = 3;
/// The detail of the audit row for an invitation that Supabase knows of, and the trail did not.
const FOUND: &str = "earlier, no new mail";
/// Within this time, an invitation that has been accepted counts as part of a list that is sent again.
/// The row of an older one may have been purged.
const RECENT: Duration = Duration::from_hours(7 * 24);

#[derive(Clone)]
pub struct Invitation {
    pub assignment: Assignment,
    /// Whether people who have not accepted an earlier invitation get a new mail, which invalidates the
    /// old one.
    pub again: bool,
}

/// What became of one email address.
#[derive(Debug, Clone, Copy, PartialEq, strum::Display, strum::EnumIter)]
pub enum InvitationOutcome {
    #[strum(to_string = "not invited")]
    NotInvited,
    /// Supabase's answer was lost.
    #[strum(to_string = "perhaps invited")]
    Perhaps,
    /// The mail is out, but its audit row, the role or the groups are missing.
    #[strum(to_string = "invited, but not finished")]
    Unfinished,
    #[strum(to_string = "not tried")]
    NotTried,
    #[strum(to_string = "invited")]
    Invited,
    /// The user has been given the role and groups.
    #[strum(to_string = "invited earlier, no new mail")]
    InvitedEarlier,
    /// The user's role and groups stay as they are.
    #[strum(to_string = "has an account, which now counts as invited")]
    Admitted,
    #[strum(to_string = "has an account, left unchanged")]
    HasAccount,
}

impl InvitationOutcome {
    /// Whether there is nothing left to do for this email address.
    pub fn is_settled(self) -> bool {
        matches!(
            self,
            Self::Invited | Self::InvitedEarlier | Self::Admitted | Self::HasAccount
        )
    }
}

pub struct Inviter {
    actions: Actions,
    pub invitation: Invitation,
    began: Instant,
    failures_in_a_row: u32,
}

impl Actions {
    pub fn read_list(&self, text: &str) -> std::result::Result<AddressList, BadList> {
        AddressList::read(text, |email| {
            self.settings().identity.admits_email(email.as_str())
        })
    }

    /// Prepares to send an invitation, or fails if it would be refused for every recipient.
    pub async fn inviter(self, invitation: Invitation) -> Result<Inviter> {
        let began = Instant::now();
        self.supabase()?;
        self.check_assignment(&invitation.assignment)?;
        self.check_for_invitees(&invitation.assignment).await?;
        Ok(Inviter {
            actions: self,
            invitation,
            began,
            failures_in_a_row: 0,
        })
    }
}

impl Inviter {
    /// Returns the outcome, and the reason if something went wrong. After an error that would repeat
    /// for everyone, the remaining addresses are not tried.
    pub async fn invite(&mut self, email: &Email) -> (InvitationOutcome, Option<ActionError>) {
        use ActionError::{AgentChanged, Halfway, InDoubt, Postgres, Supabase};

        if self.failures_in_a_row >= MOST_FAILURES_IN_A_ROW {
            return (InvitationOutcome::NotTried, None);
        }
        let mut so_far = InvitationOutcome::NotInvited;
        let result = self.attempt(email, &mut so_far).await;
        self.failures_in_a_row = match &result {
            Err(Postgres(_) | Halfway(_) | AgentChanged) => MOST_FAILURES_IN_A_ROW,
            Err(Supabase(AdminError::MailLimit | AdminError::KeyRefused)) => MOST_FAILURES_IN_A_ROW,
            Err(InDoubt(_) | Supabase(AdminError::Failed(_))) => self.failures_in_a_row + 1,
            _ => 0,
        };
        result.map_or_else(|error| (so_far, Some(error)), |outcome| (outcome, None))
    }

    /// Stops the sending if the admin's account has changed, since a list runs for longer than the
    /// request that proved their role.
    async fn check_agent(&self) -> Result<()> {
        let Actions { agent, db, .. } = &self.actions;
        match agent {
            Agent::Admin(admin) if db.has_changed(admin.id, self.began.elapsed()).await? => {
                Err(ActionError::AgentChanged)
            }
            _ => Ok(()),
        }
    }

    /// If this fails, `so_far` holds the outcome.
    async fn attempt(
        &self,
        email: &Email,
        so_far: &mut InvitationOutcome,
    ) -> Result<InvitationOutcome> {
        self.check_agent().await?;
        let (actions, Invitation { assignment, again }) = (&self.actions, &self.invitation);
        let local_account = actions.db.find_local_account(email.as_str()).await?;
        let (known, now) = (actions.supabase()?.people_with(email).await?, clock::now());
        let has = |status| known.iter().any(|it| AccountStatus::of(it, now) == status);
        if has(AccountStatus::Banned) {
            return Err(ActionError::Banned);
        }
        if local_account.is_some() || has(AccountStatus::Active) {
            let since = now.checked_sub(RECENT);
            for person in known.iter().filter(|it| it.invited_at > since) {
                self.audit_earlier_invitation(email, person).await?;
                if self.awaits_assignment(email, person).await? {
                    *so_far = InvitationOutcome::Unfinished;
                    actions.check_user(person.id).await?;
                    actions.assign(person, assignment).await?;
                    return Ok(InvitationOutcome::InvitedEarlier);
                }
            }
            return self.admit(email, &known).await;
        }
        let known = known.into_iter().next();
        let mut needs_mail = *again;
        if let Some(person) = &known {
            actions.check_user(person.id).await?;
            actions.keys_for(person, assignment)?;
            needs_mail |= actions.needs_new_invitation(person, assignment).await?;
            needs_mail |= person.invited_at.is_none();
        }
        let (person, outcome) = match known {
            Some(person) if !needs_mail => (person, InvitationOutcome::InvitedEarlier),
            known => {
                let signature = self.signature(email);
                let sent = actions.send_invitation(email, known.as_ref(), signature.as_deref());
                let (reached, person) = sent.await;
                *so_far = reached;
                (person?, InvitationOutcome::Invited)
            }
        };
        *so_far = InvitationOutcome::Unfinished;
        if outcome == InvitationOutcome::InvitedEarlier {
            self.audit_earlier_invitation(email, &person).await?;
        }
        let missing = self.left_to_assign(email, &person).await?;
        if !missing.is_empty() {
            actions.assign(&person, &missing).await?;
        }
        Ok(outcome)
    }

    /// `None` if the invitation grants nothing.
    fn signature(&self, email: &Email) -> Option<String> {
        let (actions, given) = (&self.actions, &self.invitation.assignment);
        let message = json!(["invitation", email.as_str(), given.role, given.groups]);
        let signature = actions.supabase().ok()?.sign(&message);
        signature.filter(|_| actions.grants_anything(given))
    }

    /// Whether this very invitation reached the user, and nobody has set their role or groups. A user
    /// could keep the signature and put it back.
    async fn awaits_assignment(&self, email: &Email, person: &Person) -> Result<bool> {
        let Profile { role, groups, .. } = self.actions.profile_of(person);
        let signatures = self.signature(email).zip(person.invitation_signature());
        Ok(signatures.is_some_and(|(ours, theirs)| ours == theirs)
            && !self.actions.grants_anything(&Assignment { role, groups })
            && !self.is_audited(UserChange::RoleSet, email, person).await?
            && !self
                .is_audited(UserChange::GroupsSet, email, person)
                .await?)
    }

    /// Writes the audit row of an invitation that Supabase has sent, unless there is one.
    async fn audit_earlier_invitation(&self, email: &Email, person: &Person) -> Result<()> {
        let (db, change) = (&self.actions.db, UserChange::Invited);
        if !self.is_audited(change, email, person).await? {
            db.follow_change(change, Some(person.id), email.as_str(), FOUND)
                .await?;
        }
        Ok(())
    }

    /// The part of the assignment that the user lacks, or has without an audit row.
    async fn left_to_assign(&self, email: &Email, person: &Person) -> Result<Assignment> {
        let (actions, mut left) = (&self.actions, self.invitation.assignment.clone());
        let profile = actions.profile_of(person);
        let is_default =
            left.role.as_ref() == Some(&actions.settings().identity.claims.default_role);
        if left.role.is_some()
            && left.role == profile.role
            && (is_default || self.is_audited(UserChange::RoleSet, email, person).await?)
        {
            left.role = None;
        }
        if left.groups.is_some()
            && left.groups == profile.groups
            && self
                .is_audited(UserChange::GroupsSet, email, person)
                .await?
        {
            left.groups = None;
        }
        Ok(left)
    }

    /// Goes by the email address, since the row of an invitation whose answer was lost has no id.
    async fn is_audited(&self, change: UserChange, email: &Email, person: &Person) -> Result<bool> {
        let filter = AuditFilter {
            event: Some(<&str>::from(change).into()),
            ..AuditFilter::about(&UserRef::Email(email.clone()))
        };
        let latest = self
            .actions
            .db
            .audit_page(&filter, None, 1)
            .await?
            .rows
            .pop();
        Ok(latest.is_some_and(|row| row.user_id.is_none_or(|id| id == person.id)))
    }

    /// Supabase invites nobody who has an account, so only our record can say that they belong here.
    async fn admit(&self, email: &Email, known: &[Person]) -> Result<InvitationOutcome> {
        let (db, mut outcome) = (&self.actions.db, InvitationOutcome::HasAccount);
        let claimed = known.iter().filter(|it| !it.is_unclaimed());
        for person in claimed.filter(|it| it.invited_at.is_none()) {
            if db.standing(person.id).await?.is_none() {
                db.admit_user(person.id, Standing::Invited, Some(email.as_str()))
                    .await?;
                if self.actions.settings().identity.known_users_only {
                    outcome = InvitationOutcome::Admitted;
                }
            }
        }
        Ok(outcome)
    }
}
