//! Whoever first proves a mailbox decides its account's password, and what was set before is void.
//!
//! Supabase confirms an account with the password of whoever signed it up, who may be a stranger.
//! That password works from the moment of confirmation. So each step is recorded before it is
//! taken, and an account whose voiding is unfinished opens to nothing but another mail.

use std::time::{Duration, Instant, SystemTime};

use secrecy::SecretString;
use tokio::time::timeout;

use super::{LoginContext, LoginMethod, Logins, PendingLogin, sign_up::SignUp};
use crate::{
    access::Identity,
    email::Email,
    keyring::Purpose,
    limits::SupabaseBucket,
    outage::Outage,
    refusal::Refusal,
    session::SessionId,
    supabase::{self, Caller, Grant, unknowable_password},
};

/// A login waits for its refresh only until it is this old, which is well within nginx's timeout.
const LONGEST_LOGIN: Duration = Duration::from_secs(35);

impl Logins {
    /// Runs `spend`, which has Supabase check a mailed link or code. If its answer is lost, or this
    /// process dies, the record remains that it may have confirmed `email`, or without one anybody.
    pub(super) async fn spend_mail_proof(
        &self,
        email: Option<&Email>,
        spend: impl Future<Output = supabase::Result<Grant>>,
    ) -> Result<Grant, Refusal> {
        let (db, keyring) = (&self.parts.db, &self.parts.keyring);
        let tag = email.map(|email| keyring.tag(Purpose::MailProof, email.as_str().as_bytes()));
        let account: Vec<u8> = tag.into_iter().flatten().collect();
        let minute = db.begin_mail_proof(&account).await?;
        let outcome = spend.await;
        let was_sent = !outcome.as_ref().is_err_and(supabase::Error::was_never_sent);
        let outcome = outcome.map_err(Refusal::from);
        let first_of = match &outcome {
            Err(Refusal::Outage(_)) if was_sent => return outcome,
            Ok(grant) if grant.is_first_proof() => grant.user_id(),
            _ => None,
        };
        let recorded = db.end_mail_proof(minute, &account, first_of).await;
        let grant = outcome?;
        if let Err(error) = recorded {
            self.parts.sessions.log_out_at_supabase(grant.tokens, None);
            return Err(Refusal::from(error).after_proof());
        }
        Ok(grant)
    }

    /// The turn for a voiding that waits behind a second factor, before the code is used up.
    pub(super) async fn reserve_for_voiding(
        &self,
        pending: &PendingLogin,
        context: &LoginContext,
    ) -> Result<Option<Caller>, Refusal> {
        let is_due = self.is_voiding_due(&pending.identity, pending.confirmed_at, None);
        if !(pending.method.by_mail && is_due.await?) {
            return Ok(None);
        }
        let supabase = self.parts.credentials.supabase()?;
        let turn = supabase.reserve(&[SupabaseBucket::UpdateUser], context.actor.address);
        turn.await.map(Some)
    }

    /// Whether it is due now, or was at any time `since`.
    async fn is_voiding_due(
        &self,
        user: &Identity,
        confirmed_at: Option<SystemTime>,
        since: Option<Instant>,
    ) -> Result<bool, Outage> {
        let (db, email) = (&self.parts.db, user.email.to_lowercase());
        let tags = self
            .parts
            .keyring
            .tags(Purpose::MailProof, email.as_bytes());
        let accounts: Vec<_> = tags.iter().map(Vec::as_slice).collect();
        let seconds = db
            .seconds_since_voiding_due(user.user_id, accounts, confirmed_at)
            .await?;
        // Measured after the answer, so that a slow query widens the span and never narrows it.
        Ok(seconds <= since.map_or(0.0, |since| since.elapsed().as_secs_f64()))
    }

    /// The last check before a session opens. A mail finishes a voiding that is due, and any other
    /// way in is refused until then.
    pub(super) async fn void_if_due(
        &self,
        identity: &Identity,
        grant: &Grant,
        method: LoginMethod,
        context: &LoginContext,
    ) -> Result<LoginMethod, Refusal> {
        let (db, confirmed_at) = (&self.parts.db, grant.user.history.confirmed_after_waiting());
        // A password may have been checked just before it was replaced.
        let since = (!method.by_mail).then_some(context.began);
        if !self.is_voiding_due(identity, confirmed_at, since).await? {
            return Ok(method);
        }
        if !method.by_mail {
            return Err(Refusal::MailNeeded);
        }

        let verifier = context.mail_verifier.as_ref();
        let sign_up = verifier.map(|verifier| SignUp::new(verifier, &identity.email));
        let typed = match &sign_up {
            // A recovery or an invitation is not the mail of this browser's sign-up.
            Some(sign_up) if !method.sets_password => self.kept_password(sign_up).await?,
            _ => None,
        };
        let (detail, sets_password, password) = match typed {
            Some(typed) => ("password of the sign-up", false, typed),
            None => ("password removed", true, unknowable_password()?),
        };
        self.void(grant, &password).await?;
        let key = sign_up.as_ref().map(|sign_up| &sign_up.key[..]);
        let pending = method.pending.as_ref().map(|key| &key[..]);
        db.record_voiding(identity, key, pending, detail, &context.actor)
            .await?;
        Ok(LoginMethod {
            sets_password,
            has_voided: true,
            ..method
        })
    }

    /// The session's token predates the voiding, so it must be refreshed before it passes. Here that
    /// can queue for a turn, which a request to the app cannot. If it fails, that request tries again.
    pub(super) async fn refresh_after_voiding(&self, id: &SessionId, context: &LoginContext) {
        let Ok(supabase) = self.parts.credentials.supabase() else {
            return;
        };
        let turn = supabase.reserve(&[SupabaseBucket::Token], context.actor.address);
        let patience = LONGEST_LOGIN.saturating_sub(context.began.elapsed());
        if let Ok(Ok(caller)) = timeout(patience, turn).await
            && let Err(outage) = self.parts.sessions.refresh_new(id, caller).await
        {
            tracing::info!(%outage, "a new session is refreshed at its first request instead");
        }
    }

    async fn void(&self, grant: &Grant, password: &SecretString) -> Result<(), Refusal> {
        let supabase = self.parts.credentials.supabase()?;
        let wanted = grant.metadata_of_invitation();
        let changes = grant.user.history.changes_towards(&wanted);
        // First, or the stranger could answer the end of their sessions with a new login.
        self.remove_passkeys(grant).await?;
        let answer = supabase.overwrite_user(grant, Some(password), &changes);
        let updated = match answer.await.map_err(Refusal::from) {
            Ok(user) => Some(user),
            // It was the owner's own sign-up.
            Err(Refusal::SamePassword) => None,
            // The project wants the current password, which it waives for the next mail. Or the
            // stranger has ended this session.
            Err(Refusal::WrongPassword | Refusal::SignInAgain) => return Err(Refusal::MailNeeded),
            Err(refusal) => return Err(refusal),
        };

        // The stranger may have logged in at Supabase and added more since the confirmation.
        let user = updated.as_ref().unwrap_or(&grant.user);
        let changes = user.history.changes_towards(&wanted);
        if !changes.is_empty() {
            supabase.overwrite_user(grant, None, &changes).await?;
        }
        for factor in user.unfinished_enrolments() {
            supabase.remove_factor(&grant.tokens, factor.id).await?;
        }
        match self.remove_passkeys(grant).await? {
            0 => Ok(()),
            // It was added just now, and may have opened a session since. The next mail ends that.
            _ => Err(Refusal::MailNeeded),
        }
    }

    /// Also where they are not offered here, since they work at Supabase. Gives their number.
    async fn remove_passkeys(&self, grant: &Grant) -> Result<usize, Refusal> {
        let supabase = self.parts.credentials.supabase()?;
        if !supabase.project().await?.passkeys_enabled {
            return Ok(0);
        }
        let passkeys = supabase.passkeys(&grant.tokens).await?;
        for passkey in &passkeys {
            supabase.remove_passkey(&grant.tokens, passkey.id).await?;
        }
        Ok(passkeys.len())
    }
}
