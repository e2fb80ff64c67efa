//! Changing a user at Supabase, and making the change take effect here at once.

use uuid::Uuid;

use super::{ActionError, Actions, Assignment, Profile, Result};
use crate::{
    admin::{
        db::{UserChange, UserRef},
        supabase::{AdminError, Person},
    },
    domain::email::Email,
};

pub enum Edit {
    Assign(Assignment),
    /// A ban also ends the user's sessions and personal tokens.
    Ban,
    Unban,
    /// Removing a factor also ends the user's sessions and personal tokens.
    RemoveFactor(Uuid),
}

const IN_DOUBT: &str = " (not confirmed by Supabase)";
const INVITED_AGAIN: &str =
    " They were sent a new invitation, since a stranger may have chosen the account's password.";

impl Edit {
    /// Groups are all that an admin may change on their own account. Other edits could lock them out of
    /// the console, bypass the fresh login that the account page requires, or lift a ban that was made
    /// at Supabase and has not reached their session yet.
    fn sets_only_groups(&self) -> bool {
        matches!(self, Self::Assign(assignment) if assignment.role.is_none())
    }
}

impl Actions {
    /// Makes every check of `edit` without applying it, and returns the user whom it would change.
    pub async fn dry_run_edit(&self, who: &UserRef, edit: &Edit) -> Result<Profile> {
        Ok(self.profile_of(&self.person_for(who, edit).await?))
    }

    /// Returns what was done beside what was asked, as text to append to the confirming message.
    pub async fn edit(&self, who: &UserRef, edit: &Edit) -> Result<&'static str> {
        let (person, supabase) = (self.person_for(who, edit).await?, self.supabase()?);
        let (id, mut detail) = (person.id, String::new());
        let (answer, change) = match edit {
            Edit::Assign(assignment) => {
                let invites = self.needs_new_invitation(&person, assignment).await?;
                if invites {
                    person.invited_at.ok_or(ActionError::Unconfirmed)?;
                    let email = Email::parse(&person.email).ok_or(ActionError::Unconfirmed)?;
                    self.send_invitation(&email, Some(&person), None).await.1?;
                }
                self.assign(&person, assignment).await?;
                return Ok(if invites { INVITED_AGAIN } else { "" });
            }
            Edit::Ban => (supabase.set_banned(id, true).await, UserChange::Banned),
            Edit::Unban => (supabase.set_banned(id, false).await, UserChange::Unbanned),
            Edit::RemoveFactor(factor) => {
                let listed = person.factors().find(|listed| listed.id == *factor);
                detail.clone_from(&listed.ok_or(AdminError::NoSuchFactor)?.factor_type);
                let answer = supabase.remove_factor(id, *factor).await;
                (answer, UserChange::FactorRemoved)
            }
        };
        self.follow(answer, Some(id), &person.email, &[(change, detail)])
            .await?;
        Ok("")
    }

    async fn person_for(&self, who: &UserRef, edit: &Edit) -> Result<Person> {
        if let Edit::Assign(assignment) = edit {
            self.check_assignment(assignment)?;
        }
        let person = self.person(who).await?;
        if self.is_agent(person.id) && !(edit.sets_only_groups() && self.is_at_the_top()) {
            return Err(ActionError::Oneself);
        }
        self.check_user(person.id).await?;
        if let Edit::Assign(assignment) = edit {
            self.keys_for(&person, assignment)?;
        }
        Ok(person)
    }

    /// Audits the `changes` that Supabase was asked for, and makes them take effect at once. This also
    /// happens if the `answer` was lost, since Supabase may have made them.
    pub(super) async fn follow<T>(
        &self,
        answer: std::result::Result<T, AdminError>,
        user_id: Option<Uuid>,
        email: &str,
        changes: &[(UserChange, String)],
    ) -> Result<T> {
        let (answer, doubt) = match answer {
            Ok(answer) => (Ok(answer), ""),
            Err(error) if error.leaves_doubt() => (Err(ActionError::InDoubt(error)), IN_DOUBT),
            Err(error) => return Err(error.into()),
        };
        for (change, detail) in changes {
            let detail = format!("{detail}{doubt}");
            let detail = detail.trim_start();
            let followed = self.db.follow_change(*change, user_id, email, detail);
            if let Err(error) = followed.await {
                let (event, by): (&str, _) = (change.into(), self.agent.name());
                tracing::error!(%error, event, ?user_id, ?email, ?detail, ?by, "a change at Supabase is not audited");
                return answer.and(Err(ActionError::Halfway(error)));
            }
        }
        answer
    }
}
