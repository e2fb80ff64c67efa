//! Listing, adding, renaming and removing a user's passkeys.

use uuid::Uuid;

use super::{
    Accounts, CurrentUser, FreshLogin,
    lost_answer::{after_change, or_find_out},
};
use crate::{
    domain::refusal::Refusal,
    infra::{
        db::AuditEvent,
        supabase::{Passkey, PasskeyAnswer, PasskeyChallenge, PasskeyName, Tokens},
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
        let earlier = supabase.passkeys(&tokens).await?;
        let look = async {
            let mut all = supabase.passkeys(&tokens).await?.into_iter();
            Ok(all.find(|passkey| earlier.iter().all(|known| known.id != passkey.id)))
        };
        let added = supabase.add_passkey(&tokens, answer).await;
        let id = or_find_out(added, look).await?.id;
        let (detail, subject) = (id.to_string(), (&user.identity).into());
        let (db, event) = (&self.db, AuditEvent::PasskeyAdded);
        db.record_event(event, &detail, &subject, &user.actor)
            .await
            .map_err(after_change)?;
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
        let look = async {
            let all = supabase.passkeys(&tokens).await?;
            Ok(all
                .iter()
                .find(|it| it.id == id && it.name == name.as_str())
                .map(drop))
        };
        or_find_out(supabase.rename_passkey(&tokens, id, name).await, look).await
    }

    /// Also ends the other sessions and the personal tokens that this passkey opened.
    pub async fn remove_passkey(&self, user: FreshLogin<'_>, id: Uuid) -> Result<(), Refusal> {
        let (tokens, supabase) = (self.tokens_of(&user).await?, self.supabase()?);
        let is_listed = async || {
            let all = supabase.passkeys(&tokens).await?;
            Ok::<_, Refusal>(all.iter().any(|passkey| passkey.id == id))
        };
        // An outage that has already begun shows here, where it leaves nothing in doubt.
        if !is_listed().await? {
            return Err(Refusal::NoSuchPasskey);
        }
        let look = async { Ok((!is_listed().await?).then_some(())) };
        let removed = or_find_out(supabase.remove_passkey(&tokens, id).await, look).await;
        // A passkey that is gone offers no second try, so its sessions end even in doubt.
        if !matches!(removed, Ok(()) | Err(Refusal::ChangeUnknown)) {
            return removed;
        }
        let ended = self.end_sessions_of_passkey(&user, &tokens, id).await;
        removed.and(ended.map_err(after_change))
    }

    async fn end_sessions_of_passkey(
        &self,
        user: &CurrentUser,
        tokens: &Tokens,
        id: Uuid,
    ) -> Result<(), Refusal> {
        let supabase = self.supabase()?;
        // If Supabase does not list the remaining passkeys, the sessions of all the user's passkeys
        // end.
        let remaining = supabase.passkey_credential_ids(tokens).await;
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
        if is_alone && let Err(error) = supabase.log_out_others(tokens).await {
            tracing::warn!(%error, "a removed passkey's sessions were ended here but not at Supabase");
        }
        Ok(())
    }
}
