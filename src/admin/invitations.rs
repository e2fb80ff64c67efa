//! Inviting people by mail, one after the other.
//!
//! Each is looked up first, and nobody who has an invitation gets another unasked. So a list that was
//! cut short can be sent again, and then spends Supabase's few mails only on those who are left.

use std::time::{Instant, SystemTime};

use super::{Actions, Agent, Assignment, BadList, Error, List, Result, Status};
use crate::{
    db::{Change, Who},
    email::Email,
    supabase::{AdminError, Person, unknowable_password},
};

/// A mail server that refuses one recipient looks like an outage, so one failure does not end a list.
const MOST_FAILURES_IN_A_ROW: u32 = 3;

#[derive(Clone)]
pub struct Invitation {
    pub assignment: Assignment,
    /// Whether those who have not accepted an earlier one get a new mail, which voids the old.
    pub again: bool,
}

/// What became of one email address.
#[derive(Debug, Clone, Copy, PartialEq, strum::Display, strum::EnumIter)]
pub enum Outcome {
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
    /// They have the role and groups now.
    #[strum(to_string = "invited earlier, no new mail")]
    InvitedEarlier,
    #[strum(to_string = "has an account, left unchanged")]
    HasAccount,
}

impl Outcome {
    /// Whether there is nothing left to do for them.
    pub fn is_settled(self) -> bool {
        matches!(
            self,
            Self::Invited | Self::InvitedEarlier | Self::HasAccount
        )
    }
}

pub struct Inviter {
    actions: Actions,
    invitation: Invitation,
    began: Instant,
    failures_in_a_row: u32,
}

impl Actions {
    pub fn read_list(&self, text: &str) -> std::result::Result<List, BadList> {
        List::read(text, |email| {
            self.settings().identity.admits_email(email.as_str())
        })
    }

    /// Refuses what would be refused for everyone.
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
    /// With the reason, if something went wrong. Once the rest would fail too, none is tried.
    pub async fn invite(&mut self, email: &Email) -> (Outcome, Option<Error>) {
        if self.failures_in_a_row >= MOST_FAILURES_IN_A_ROW {
            return (Outcome::NotTried, None);
        }
        let mut so_far = Outcome::NotInvited;
        let result = self.attempt(email, &mut so_far).await;
        self.failures_in_a_row = match &result {
            Err(Error::Postgres(_) | Error::Halfway(_) | Error::AgentChanged) => {
                MOST_FAILURES_IN_A_ROW
            }
            Err(Error::Supabase(AdminError::MailLimit | AdminError::KeyRefused)) => {
                MOST_FAILURES_IN_A_ROW
            }
            Err(Error::InDoubt(_) | Error::Supabase(AdminError::Failed(_))) => {
                self.failures_in_a_row + 1
            }
            _ => 0,
        };
        result.map_or_else(|error| (so_far, Some(error)), |outcome| (outcome, None))
    }

    /// A list outlasts the request that proved its admin's role.
    async fn check_agent(&self) -> Result<()> {
        let Actions { agent, db, .. } = &self.actions;
        match agent {
            Agent::Admin(admin) if db.has_changed(admin.id, self.began.elapsed()).await? => {
                Err(Error::AgentChanged)
            }
            _ => Ok(()),
        }
    }

    /// `so_far` is the outcome if it fails.
    async fn attempt(&self, email: &Email, so_far: &mut Outcome) -> Result<Outcome> {
        self.check_agent().await?;
        let (actions, Invitation { assignment, again }) = (&self.actions, &self.invitation);
        let is_local = actions
            .local_account(&Who::Email(email.clone()))
            .await?
            .is_some();
        let known = actions.supabase()?.people_with(email).await?;
        let has = |status| {
            known
                .iter()
                .any(|it| Status::of(it, SystemTime::now()) == status)
        };
        if has(Status::Banned) {
            return Err(Error::Banned);
        }
        if is_local || has(Status::Active) {
            return Ok(Outcome::HasAccount);
        }
        let (person, outcome) = match known.into_iter().next() {
            Some(person) => {
                actions.check_user(person.id).await?;
                if person.invited_at.is_some() && !again {
                    (person, Outcome::InvitedEarlier)
                } else {
                    (
                        self.send(email, Some(&person), so_far).await?,
                        Outcome::Invited,
                    )
                }
            }
            None => (self.send(email, None, so_far).await?, Outcome::Invited),
        };
        *so_far = Outcome::Unfinished;
        let profile = actions.profile_of(&person);
        let missing = Assignment {
            role: assignment
                .role
                .clone()
                .filter(|it| Some(it) != profile.role.as_ref()),
            groups: assignment
                .groups
                .clone()
                .filter(|it| Some(it) != profile.groups.as_ref()),
        };
        if !missing.is_empty() {
            actions.assign(&person, &missing).await?;
        }
        Ok(outcome)
    }

    async fn send(
        &self,
        email: &Email,
        known: Option<&Person>,
        so_far: &mut Outcome,
    ) -> Result<Person> {
        let supabase = self.actions.supabase()?;
        // A stranger may have signed the address up. The first mail voids their password, but only if
        // it passes through Vestibule, and this account may get rights now or before it is accepted.
        if let Some(person) = known
            && person.invited_at.is_none()
        {
            supabase
                .set_password(person.id, &unknowable_password()?)
                .await?;
        }
        let mut answer = supabase.invite(email).await;
        if answer.as_ref().is_err_and(AdminError::leaves_doubt)
            && let Ok(people) = supabase.people_with(email).await
        {
            let before = known.and_then(|person| person.invited_at);
            answer = match (people.into_iter().find(|it| it.invited_at > before), answer) {
                (Some(invited), _) => Ok(invited),
                // Without an answer of its own, Supabase may still be at work.
                (None, Err(error)) if error.is_supabases_own() => return Err(error.into()),
                (None, answer) => answer,
            };
        }
        *so_far = match &answer {
            Ok(_) => Outcome::Unfinished,
            Err(error) if error.leaves_doubt() => Outcome::Perhaps,
            Err(_) => Outcome::NotInvited,
        };
        let id = answer.as_ref().ok().or(known).map(|person| person.id);
        let changes = [(Change::Invited, String::new())];
        self.actions
            .follow(answer, id, email.as_str(), &changes)
            .await
    }
}
