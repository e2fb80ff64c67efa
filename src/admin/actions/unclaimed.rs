//! Pre-account-takeover protection: only the owner of the mailbox may get an unconfirmed account's role
//! and groups.
//!
//! A stranger may have signed the email address up, and Supabase keeps their password through an
//! invitation and a confirmation. So our invitation replaces that password first, and is recorded. An
//! unclaimed account without that record is given nothing before it has had such an invitation.

use super::{ActionError, Actions, Assignment, InvitationOutcome, Result};
use crate::{
    admin::{
        db::UserChange,
        supabase::{AdminError, Person},
    },
    domain::{email::Email, identity::strangers::Standing},
    infra::supabase::unknowable_password,
};

impl Actions {
    /// Checks that the assignment would reach only the owners of the invited email addresses.
    pub(super) async fn check_for_invitees(&self, assignment: &Assignment) -> Result<()> {
        if !self.grants_anything(assignment) {
            return Ok(());
        }
        let project = self.supabase()?.project().await?;
        let is_safe = project.keeps_invitations_for_their_owners();
        is_safe.then_some(()).ok_or(ActionError::OpenToAnyone)
    }

    /// Whether the user needs an invitation from us before they get the assignment. Replacing a
    /// password invalidates every earlier mailed link, so it cannot be done without a new mail.
    pub(super) async fn needs_new_invitation(
        &self,
        person: &Person,
        assignment: &Assignment,
    ) -> Result<bool> {
        if !person.is_unclaimed() || person.email.is_empty() || !self.grants_anything(assignment) {
            return Ok(false);
        }
        if !person.has_only_a_password() {
            return Err(ActionError::UsedUnconfirmed);
        }
        self.check_for_invitees(assignment).await?;
        Ok(self.db.standing(person.id).await?.is_none())
    }

    /// `known` is the unclaimed account with this email address, if there is one. The outcome says
    /// how far the invitation has come, also if there is an error.
    pub(super) async fn send_invitation(
        &self,
        email: &Email,
        known: Option<&Person>,
        signature: Option<&str>,
    ) -> (InvitationOutcome, Result<Person>) {
        let answer = match self.ask_for_invitation(email, known, signature).await {
            Ok(answer) => answer,
            Err(error) => return (InvitationOutcome::NotInvited, Err(error)),
        };
        let (outcome, recorded) = match &answer {
            Ok(person) => {
                let recorded = self.db.admit_user(person.id, Standing::Invited, None);
                (InvitationOutcome::Unfinished, recorded.await)
            }
            Err(error) if error.leaves_doubt() => (InvitationOutcome::Perhaps, Ok(())),
            Err(_) => (InvitationOutcome::NotInvited, Ok(())),
        };
        let id = answer.as_ref().ok().or(known).map(|person| person.id);
        let changes = [(UserChange::Invited, String::new())];
        let person = self.follow(answer, id, email.as_str(), &changes).await;
        (outcome, recorded.map_err(ActionError::Halfway).and(person))
    }

    /// The inner result is Supabase's answer to the invitation. An outer error means that no mail was
    /// sent.
    async fn ask_for_invitation(
        &self,
        email: &Email,
        known: Option<&Person>,
        signature: Option<&str>,
    ) -> Result<std::result::Result<Person, AdminError>> {
        let supabase = self.supabase()?;
        if let Some(person) = known {
            if !person.has_only_a_password() {
                return Err(ActionError::UsedUnconfirmed);
            }
            let password = unknowable_password()?;
            supabase
                .prepare_invitation(person.id, &password, signature)
                .await?;
        }
        let answer = supabase.invite(email, signature).await;
        if answer.as_ref().is_err_and(AdminError::leaves_doubt)
            && let Ok(people) = supabase.people_with(email).await
        {
            let before = known.and_then(|person| person.invited_at);
            return match (people.into_iter().find(|it| it.invited_at > before), answer) {
                (Some(invited), _) => Ok(Ok(invited)),
                // Unless Supabase itself reported the failure, it may still be sending the mail.
                (None, Err(error)) if error.is_reported_by_supabase() => Err(error.into()),
                (None, answer) => Ok(answer),
            };
        }
        Ok(answer)
    }
}
