//! Listing, adding, renaming and removing a user's passkeys.

use uuid::Uuid;

use super::{Accounts, CurrentUser, FreshLogin};
use crate::{
    db::{AuditEvent, Subject},
    refusal::Refusal,
    supabase::{Passkey, PasskeyAnswer, PasskeyChallenge, PasskeyName},
};

impl Accounts {
    pub async fn passkeys(&self, user: &CurrentUser) -> Result<Vec<Passkey>, Refusal> {
        user.require_own_credentials()?;
        let tokens = self.tokens_of(user).await?;
        Ok(self.credentials.supabase()?.passkeys(&tokens).await?)
    }

    /// Supabase binds it to the user.
    pub async fn new_passkey_challenge(
        &self,
        user: FreshLogin<'_>,
    ) -> Result<PasskeyChallenge, Refusal> {
        user.require_own_credentials()?;
        let (tokens, supabase) = (self.tokens_of(&user).await?, self.credentials.supabase()?);
        let mut challenge = supabase.new_passkey_challenge(&tokens).await?;
        self.exclude_keys(&mut challenge.options, &user, &tokens)
            .await?;
        Ok(challenge)
    }

    pub async fn add_passkey(
        &self,
        user: FreshLogin<'_>,
        answer: &PasskeyAnswer,
        name: Option<PasskeyName<'_>>,
    ) -> Result<(), Refusal> {
        let (tokens, supabase) = (self.tokens_of(&user).await?, self.credentials.supabase()?);
        let id = supabase.add_passkey(&tokens, answer).await?.id;
        self.audit_passkey(AuditEvent::PasskeyAdded, id, &user)
            .await?;
        // The passkey works by now, so an error would mislead.
        if let Some(name) = name
            && let Err(error) = supabase.rename_passkey(&tokens, id, name).await
        {
            tracing::warn!(%error, "a new passkey keeps the name that Supabase gave it");
        }
        Ok(())
    }

    pub async fn rename_passkey(
        &self,
        user: &CurrentUser,
        id: Uuid,
        name: PasskeyName<'_>,
    ) -> Result<(), Refusal> {
        let (tokens, supabase) = (self.tokens_of(user).await?, self.credentials.supabase()?);
        Ok(supabase.rename_passkey(&tokens, id, name).await?)
    }

    pub async fn remove_passkey(&self, user: FreshLogin<'_>, id: Uuid) -> Result<(), Refusal> {
        let (tokens, supabase) = (self.tokens_of(&user).await?, self.credentials.supabase()?);
        supabase.remove_passkey(&tokens, id).await?;
        self.audit_passkey(AuditEvent::PasskeyRemoved, id, &user)
            .await
    }

    async fn audit_passkey(
        &self,
        event: AuditEvent,
        id: Uuid,
        user: &CurrentUser,
    ) -> Result<(), Refusal> {
        let (id, subject) = (id.to_string(), Subject::from(&user.identity));
        let recorded = self.db.record_event(event, &id, &subject, &user.actor);
        Ok(recorded.await?)
    }
}
