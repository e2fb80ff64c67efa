//! Listing, adding, renaming and removing a user's passkeys.

use uuid::Uuid;

use super::{Accounts, CurrentUser, FreshLogin};
use crate::{
    domain::refusal::Refusal,
    infra::{
        db::AuditEvent,
        supabase::{Passkey, PasskeyAnswer, PasskeyChallenge, PasskeyName},
        tasks::retry,
    },
};

impl Accounts {
    pub async fn passkeys(&self, user: &CurrentUser) -> Result<Vec<Passkey>, Refusal> {
        user.require_own_credentials()?;
        let tokens = self.tokens_of(user).await?;
        Ok(self.supabase()?.passkeys(&tokens).await?)
    }

    /// Supabase binds the challenge to the user.
    pub async fn new_passkey_challenge(
        &self,
        user: FreshLogin<'_>,
    ) -> Result<PasskeyChallenge, Refusal> {
        user.require_own_credentials()?;
        let (tokens, supabase) = (self.tokens_of(&user).await?, self.supabase()?);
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
        let (tokens, supabase) = (self.tokens_of(&user).await?, self.supabase()?);
        let id = supabase.add_passkey(&tokens, answer).await?.id;
        let (detail, subject) = (id.to_string(), (&user.identity).into());
        let (db, event) = (&self.db, AuditEvent::PasskeyAdded);
        db.record_event(event, &detail, &subject, &user.actor)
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
        let (tokens, supabase) = (self.tokens_of(user).await?, self.supabase()?);
        Ok(supabase.rename_passkey(&tokens, id, name).await?)
    }

    /// Also ends the other sessions and the personal tokens that this passkey opened.
    pub async fn remove_passkey(&self, user: FreshLogin<'_>, id: Uuid) -> Result<(), Refusal> {
        let (tokens, supabase) = (self.tokens_of(&user).await?, self.supabase()?);
        let removed = supabase.remove_passkey(&tokens, id).await;
        match removed.map_err(Refusal::from) {
            // The passkey may be gone and only the answer lost. The page would then offer no second
            // try, so the sessions must end now.
            Err(Refusal::Outage(outage)) => {
                let listed = supabase.passkeys(&tokens).await;
                if !listed.is_ok_and(|all| all.iter().all(|passkey| passkey.id != id)) {
                    return Err(outage.into());
                }
            }
            outcome => outcome?,
        }
        // If Supabase does not list the remaining passkeys, the sessions of all the user's passkeys
        // end.
        let remaining = supabase.passkey_credential_ids(&tokens).await;
        let remaining = remaining.unwrap_or_default();
        let (db, identity, actor) = (self.db.clone(), user.identity.clone(), user.actor.clone());
        let own = user.session.key();
        let recorded = db
            .record_passkey_removal(&identity, own, id, &remaining, &actor)
            .await;
        // The passkey is gone, so its sessions must end even if Postgres is unavailable now.
        let (ended, is_alone) = recorded.inspect_err(|_| {
            self.background.spawn(async move {
                let record = || db.record_passkey_removal(&identity, own, id, &remaining, &actor);
                retry(None, record).await;
            });
        })?;
        self.sessions.uncache(&ended);
        // Supabase can only end all other sessions at once, so it is asked only if the user has no
        // other session here.
        if is_alone && let Err(error) = supabase.log_out_others(&tokens).await {
            tracing::warn!(%error, "a removed passkey's sessions were ended here but not at Supabase");
        }
        Ok(())
    }
}
