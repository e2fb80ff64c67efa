//! Whoever first proves a mailbox decides its account's password, and what was set before is void.
//!
//! Supabase confirms an account with the password of whoever signed it up, who may be a stranger.
//! That password works from the moment of confirmation. So each step is recorded before it is
//! taken, and an account whose voiding is unfinished opens to nothing but another mail.

use std::time::Duration;

use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};
use secrecy::SecretString;

use super::{LoginContext, LoginMethod, Logins, sign_up::SignUp};
use crate::{
    access::Identity,
    keyring,
    outage::Outage,
    refusal::Refusal,
    supabase::{self, Grant},
};

impl Logins {
    /// Runs `spend`, which has Supabase check a mailed link or code. If its answer is lost, or this
    /// process dies, the record remains that it may have confirmed someone.
    pub(super) async fn spend_mail_proof(
        &self,
        spend: impl Future<Output = supabase::Result<Grant>>,
    ) -> Result<Grant, Refusal> {
        let db = &self.parts.db;
        let minute = db.begin_mail_proof().await?;
        let outcome = spend.await.map_err(Refusal::from);
        let first_of = match &outcome {
            Err(Refusal::Outage(_)) => return outcome,
            Ok(grant) if grant.is_first_proof() => grant.user_id(),
            _ => None,
        };
        let recorded = db.end_mail_proof(minute, first_of).await;
        let grant = outcome?;
        if let Err(error) = recorded {
            self.parts.sessions.log_out_at_supabase(grant.tokens, None);
            return Err(Refusal::from(error).after_proof());
        }
        Ok(grant)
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
        let (db, confirmed_at) = (&self.parts.db, grant.user.origin.confirmed_after_waiting());
        let ago = match method.by_mail {
            true => Duration::ZERO,
            // A password may have been checked just before it was replaced.
            false => context.began.elapsed(),
        };
        if !db.is_unvoided(identity.user_id, confirmed_at, ago).await? {
            return Ok(method);
        }
        if !method.by_mail {
            return Err(Refusal::MailNeeded);
        }

        let verifier = context.mail_verifier.as_ref();
        let sign_up = verifier.map(|verifier| SignUp::new(verifier, &identity.email));
        let typed = match &sign_up {
            Some(sign_up) => self.kept_password(sign_up).await?,
            None => None,
        };
        let (detail, sets_password, password) = match typed {
            Some(typed) => ("password of the sign-up", method.sets_password, typed),
            None => ("password removed", true, unknowable_password()?),
        };
        self.void(grant, &password).await?;
        let key = sign_up.as_ref().map(|sign_up| &sign_up.key[..]);
        db.record_voiding(identity, key, detail, &context.actor)
            .await?;
        Ok(LoginMethod {
            sets_password,
            ..method
        })
    }

    async fn void(&self, grant: &Grant, password: &SecretString) -> Result<(), Refusal> {
        let supabase = self.parts.credentials.supabase()?;
        let wanted = grant.metadata_of_invitation();
        let changes = grant.user.origin.changes_towards(&wanted);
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
        let changes = user.origin.changes_towards(&wanted);
        if !changes.is_empty() {
            supabase.overwrite_user(grant, None, &changes).await?;
        }
        for factor in user.unfinished_enrolments() {
            supabase.remove_factor(&grant.tokens, factor.id).await?;
        }
        Ok(())
    }
}

/// Supabase cannot remove a password. This one has the greatest length and every kind of character,
/// since the project's rules are not published.
fn unknowable_password() -> Result<SecretString, Outage> {
    let random = BASE64_URL_SAFE_NO_PAD.encode(keyring::random::<45>()?);
    Ok(format!("{random}aZ9!@#$%^&*?").into())
}
