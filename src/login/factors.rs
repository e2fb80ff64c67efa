//! A signed-in user's second factor: setting it up, stepping up with it, and removing it.

use std::{sync::Arc, time::SystemTime};

use secrecy::SecretString;
use uuid::Uuid;

use super::{Logins, Member, Refusal, SignedIn};
use crate::supabase::{Enrolment, Factor};

/// Where a signed-in user stands.
pub enum Factors {
    None,
    /// The user has these authenticators, but has used none in this session.
    Unproven(Vec<Factor>),
    Proven(Vec<Factor>),
}

impl Logins {
    pub async fn factors(&self, member: &Member) -> Result<Factors, Refusal> {
        let tokens = self.tokens_of(member).await?;
        let user = self.supabase()?.user(&tokens).await?;
        match user.authenticators() {
            _ if !user.has_second_factor() => Ok(Factors::None),
            none if none.is_empty() => Err(Refusal::UnsupportedFactor),
            some if member.identity.second_factor => Ok(Factors::Proven(some)),
            some => Ok(Factors::Unproven(some)),
        }
    }

    /// The factor counts once [`Self::step_up`] has passed with it.
    pub async fn begin_enrolment(
        &self,
        member: &Member,
        issuer: &str,
    ) -> Result<Enrolment, Refusal> {
        let tokens = self.tokens_of(member).await?;
        let supabase = self.supabase()?;
        let user = supabase.user(&tokens).await?;
        if user.has_second_factor() {
            return Err(Refusal::HasFactor);
        }
        // An abandoned enrolment would hold the name for up to a day.
        for abandoned in user.unfinished_enrolments() {
            supabase.remove_factor(&tokens, abandoned.id).await?;
        }
        Ok(supabase.enrol(&tokens, issuer).await?)
    }

    /// Adds the second factor to a session, which gets a new id.
    pub async fn step_up(
        &self,
        member: &Member,
        factor: Uuid,
        code: &SecretString,
    ) -> Result<SignedIn, Refusal> {
        let enrolling = matches!(self.factors(member).await?, Factors::None);
        let outcome = self.swap_tokens(member, factor, code).await;
        let signed_in = self
            .audited(
                "step_up_failed",
                outcome,
                &(&member.identity).into(),
                &member.actor,
            )
            .await?;
        if enrolling {
            // Supabase has ended the user's one-factor sessions.
            self.sessions
                .factors_changed("factor_added", &member.identity, &member.actor)
                .await?;
        }
        Ok(signed_in)
    }

    async fn swap_tokens(
        &self,
        member: &Member,
        factor: Uuid,
        code: &SecretString,
    ) -> Result<SignedIn, Refusal> {
        let held = self.sessions.hold_for_step_up(&member.session).await?;
        let held = held.ok_or(Refusal::SignInAgain)?;
        let checked = async {
            let tokens = held.tokens().ok_or(Refusal::LocalAccount)?;
            let grant = self
                .check_totp(&member.identity, tokens, factor, code, &member.actor)
                .await?;
            Ok((self.identify(&grant).await?, grant.tokens))
        };
        let (identity, tokens) = match checked.await {
            Ok(checked) => checked,
            Err(refusal) => {
                // Not waited for, or a silent Postgres would hold the request up twice.
                let sessions = Arc::clone(&self.sessions);
                self.background
                    .spawn(async move { sessions.abandon_step_up(held).await });
                return Err(refusal);
            }
        };
        // Only "remember me" gives a session a longer idle timeout than the usual one.
        let remembered = held.idle_timeout > self.lifetime.idle
            && Some(held.idle_timeout) == self.settings.remember_me;
        let remaining = held.expires_at().duration_since(SystemTime::now());
        let id = self
            .sessions
            .step_up(held, identity.clone(), tokens, &member.actor)
            .await?;
        Ok(SignedIn {
            id: id.ok_or(Refusal::SignInAgain)?,
            identity,
            remembered_for: remaining.ok().filter(|_| remembered),
            sets_password: false,
        })
    }

    pub async fn remove_factor(&self, member: &Member, factor: Uuid) -> Result<(), Refusal> {
        let tokens = self.tokens_of(member).await?;
        if !member.identity.second_factor {
            return Err(Refusal::SignInAgain);
        }
        self.supabase()?.remove_factor(&tokens, factor).await?;
        Ok(self
            .sessions
            .factors_changed("factor_removed", &member.identity, &member.actor)
            .await?)
    }
}
