//! Listing, enrolling and removing a user's authenticators.

use uuid::Uuid;

use super::{Accounts, CurrentUser, FreshLogin};
use crate::{
    db::AuditEvent,
    refusal::Refusal,
    supabase::{Enrolment, Factor},
};

/// A user's authenticators, and whether this session has used one.
pub enum Factors {
    None,
    Unproven(Vec<Factor>),
    Proven(Vec<Factor>),
}

impl Factors {
    pub fn authenticators(&self) -> &[Factor] {
        match self {
            Self::None => &[],
            Self::Unproven(all) | Self::Proven(all) => all,
        }
    }

    /// Whether this is one of them. An unfinished enrolment is not.
    pub fn contains(&self, factor: Uuid) -> bool {
        self.authenticators().iter().any(|own| own.id == factor)
    }
}

impl Accounts {
    pub async fn factors(&self, user: &CurrentUser) -> Result<Factors, Refusal> {
        let tokens = self.tokens_of(user).await?;
        let account = self.credentials.supabase()?.user(&tokens).await?;
        match account.authenticators() {
            _ if !account.has_second_factor() => Ok(Factors::None),
            none if none.is_empty() => Err(Refusal::UnsupportedFactor),
            some if user.identity.second_factor => Ok(Factors::Proven(some)),
            some => Ok(Factors::Unproven(some)),
        }
    }

    /// The factor counts once [`Self::confirm_enrolment`] has passed with it.
    pub async fn begin_enrolment(
        &self,
        user: FreshLogin<'_>,
        issuer: &str,
    ) -> Result<Enrolment, Refusal> {
        let tokens = self.tokens_of(&user).await?;
        let supabase = self.credentials.supabase()?;
        let account = supabase.user(&tokens).await?;
        if account.has_second_factor() {
            return Err(Refusal::HasFactor);
        }
        // An abandoned enrolment would hold the factor's name for up to a day.
        for abandoned in account.unfinished_enrolments() {
            supabase.remove_factor(&tokens, abandoned.id).await?;
        }
        Ok(supabase.enrol(&tokens, issuer).await?)
    }

    pub async fn remove_factor(&self, user: FreshLogin<'_>, factor: Uuid) -> Result<(), Refusal> {
        let tokens = self.tokens_of(&user).await?;
        if !user.identity.second_factor {
            return Err(Refusal::SignInAgain);
        }
        self.credentials
            .supabase()?
            .remove_factor(&tokens, factor)
            .await?;
        self.sessions
            .factors_changed(AuditEvent::FactorRemoved, &user.identity, &user.actor)
            .await?;
        Ok(())
    }
}
