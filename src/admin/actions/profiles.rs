//! Finding Supabase's users.

use std::time::SystemTime;

use uuid::Uuid;

use super::{ActionError, Actions, Result};
use crate::{
    admin::{
        db::UserRef,
        supabase::{AdminError, AnyFactor, Person},
    },
    domain::identity::ClaimRules,
    infra::clock,
};

pub struct Profile {
    pub id: Uuid,
    /// Empty if they have none.
    pub email: String,
    pub name: Option<String>,
    /// `None` if roles are not stored at Supabase.
    pub role: Option<String>,
    /// `None` if groups are not stored at Supabase.
    pub groups: Option<Vec<String>>,
    pub status: AccountStatus,
    pub last_sign_in_at: Option<SystemTime>,
    /// Empty in the results of a search.
    pub factors: Vec<AnyFactor>,
}

#[derive(Clone, Copy, PartialEq, strum::Display)]
#[strum(serialize_all = "lowercase")]
pub enum AccountStatus {
    Active,
    /// The user was invited and has not accepted yet.
    Invited,
    /// Someone has signed up with the email address, and nobody has opened the mail.
    Unconfirmed,
    Banned,
}

impl AccountStatus {
    pub(super) fn of(person: &Person, now: SystemTime) -> Self {
        match person.invited_at {
            _ if person.is_banned(now) => Self::Banned,
            _ if !person.is_unclaimed() => Self::Active,
            Some(_) => Self::Invited,
            None => Self::Unconfirmed,
        }
    }
}

impl Actions {
    /// Returns one page of the users with `text` in their email address or name, newest first, and the
    /// total number of matches. Pages begin at 1.
    pub async fn find(
        &self,
        text: &str,
        page: u32,
        per_page: u32,
    ) -> Result<(Vec<Profile>, usize)> {
        let (supabase, text) = (self.supabase()?, text.trim().replace(char::is_control, " "));
        let profiles = |people: &[Person]| people.iter().map(|it| self.profile_of(it)).collect();
        if let Ok(id) = text.parse() {
            let people = self.at_supabase(&UserRef::Id(id)).await?;
            return Ok((profiles(&people), people.len()));
        }
        let (people, total) = supabase.search(&text, page, per_page).await?;
        Ok((profiles(&people), total))
    }

    pub async fn profile(&self, who: &UserRef) -> Result<Profile> {
        Ok(self.profile_of(&self.person(who).await?))
    }

    pub(super) async fn person(&self, who: &UserRef) -> Result<Person> {
        // This also shows that Postgres is there to audit a change, before Supabase is asked for one.
        let is_local = self.local_account(who).await?.is_some();
        let found = async {
            let supabase = self.supabase()?;
            let id = match who {
                UserRef::Id(id) => *id,
                UserRef::Email(email) => match supabase.people_with(email).await?.as_slice() {
                    [] => return Err(AdminError::NoSuchUser.into()),
                    [only] => only.id,
                    _ => return Err(ActionError::Ambiguous),
                },
            };
            Ok(supabase.person(id).await?)
        };
        match found.await {
            Err(ActionError::NoAdminKey | ActionError::Supabase(AdminError::NoSuchUser))
                if is_local =>
            {
                Err(ActionError::LocalAccount)
            }
            found => found,
        }
    }

    pub(super) fn profile_of(&self, person: &Person) -> Profile {
        let (rules, claims) = (&self.settings().identity.claims, person.claims());
        Profile {
            id: person.id,
            email: person.email.clone(),
            name: ClaimRules::name_in(&claims),
            role: self.place_of_role().ok().map(|_| rules.role_in(&claims)),
            groups: self
                .place_of_groups()
                .ok()
                .map(|_| rules.groups_in(&claims)),
            status: AccountStatus::of(person, clock::now()),
            last_sign_in_at: person.last_sign_in_at,
            factors: person.factors().cloned().collect(),
        }
    }
}
