//! Deciding, after a login by mail, what else opens the account: the password, the passkeys and the
//! linked accounts. A stranger or a thief may have set any of them.

use secrecy::SecretString;
use uuid::Uuid;

use super::{Accounts, CurrentUser, FreshLogin, lost_answer::after_change};
use crate::{
    auth::{credentials::check_password_length, session::IssuedSession},
    domain::refusal::Refusal,
    infra::supabase::{LinkedIdentity, Passkey, unknowable_password},
};

/// How often passkeys are removed and listed again. A thief's session can add a passkey until it is
/// ended, so one round may not be enough.
const ROUNDS: usize = 3;

/// What else opens the account, for the user to keep or remove.
#[derive(Default)]
pub struct Review {
    /// Whether the user's email address is verified already.
    pub is_verified: bool,
    /// Whether the user was invited at this email address. Until they have verified it, they have
    /// chosen no password here.
    pub is_invited: bool,
    /// Passkeys are listed even where no page offers them, since they work at Supabase.
    pub passkeys: Vec<Passkey>,
    /// Supabase lets no user remove linked accounts by default, so the user can only confirm them.
    pub linked: Vec<LinkedIdentity>,
}

impl Accounts {
    pub async fn review(&self, user: &CurrentUser) -> Result<Review, Refusal> {
        let (account, identity) = (self.account_of(user).await?, &user.identity);
        let is_verified = self.credentials.is_email_verified(identity, &account);
        let is_verified = is_verified.await?;
        Ok(Review {
            is_verified,
            is_invited: account.was_invited()
                && account.history.changed_to(&identity.email).is_none(),
            passkeys: match self.supabase()?.project().await?.passkeys_enabled {
                true => self.passkeys(user).await?,
                false => Vec::new(),
            },
            linked: match is_verified {
                true => Vec::new(),
                false => account.history.into_unrelated_to(&identity.email),
            },
        })
    }

    /// Leaves the account with `password`, which may be its present one, or with none that anybody
    /// knows, and with the passkeys among `keep`. The user's other sessions end, and their email
    /// address is verified. A verification that fails can be repeated.
    pub async fn choose_credentials(
        &self,
        user: FreshLogin<'_>,
        password: Option<&SecretString>,
        keep: &[Uuid],
    ) -> Result<IssuedSession, Refusal> {
        let (chosen, how) = match password {
            Some(password) => (password.clone(), "password chosen"),
            None => (unknowable_password()?, "password removed"),
        };
        check_password_length(&chosen)?;
        let is_verified = self.review(&user).await?.is_verified;
        // The new password is also sent as the current one, so that a project that asks for the
        // current password still says whether they are the same.
        let set = self.set_password(&user, &chosen, Some(&chosen), user.actor.address.into());
        let is_kept = match set.await {
            Ok(()) => false,
            // A password may be kept only while the email address is being verified. In any other
            // recovery, a thief may know it.
            Err(Refusal::SamePassword) if !is_verified => true,
            // A project that asks for the current password waives that only after a recovery mail.
            Err(Refusal::WrongPassword) => return Err(Refusal::MailNeeded),
            Err(refusal) => return Err(refusal),
        };
        let (how, change) = match is_kept {
            true => ("password kept", "kept, by mail"),
            false => (how, "by mail"),
        };
        if let Err(refusal) = self.keep_only(user, keep, how).await {
            // A thief's sessions must not outlast the old password. This session stays, for another
            // try.
            let ended = self.end_others_for_password(&user, change).await;
            return Err(after_change(ended.err().unwrap_or(refusal)));
        }
        self.record_password_change(&user, change).await
    }

    async fn keep_only(
        &self,
        user: FreshLogin<'_>,
        keep: &[Uuid],
        how: &str,
    ) -> Result<(), Refusal> {
        let (identity, supabase) = (&user.identity, self.supabase()?);
        for _ in 0..ROUNDS {
            let tokens = self.tokens_of(&user).await?;
            supabase.log_out_others(&tokens).await?;
            let mut review = self.review(&user).await?;
            review.passkeys.retain(|it| !keep.contains(&it.id));
            for passkey in &review.passkeys {
                self.remove_passkey(user, passkey.id).await?;
            }
            if !review.passkeys.is_empty() {
                continue;
            }
            if review.linked.iter().any(|it| !keep.contains(&it.id)) {
                return Err(Refusal::UnknownLinkedAccount);
            }
            // The session's mail may have gone to an address that the account has left since.
            if !review.is_verified && identity.email_proven {
                let db = &self.db;
                let verified = db.verify_email(identity.user_id, &identity.email, how, &user.actor);
                verified.await?;
            }
            return Ok(());
        }
        Err(Refusal::MailNeeded)
    }
}
