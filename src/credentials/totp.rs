//! Checking an authenticator's code. Supabase neither counts attempts nor refuses a replay.

use secrecy::SecretString;
use uuid::Uuid;

use super::{Credentials, normalize_code};
use crate::{
    access::Identity,
    db::Actor,
    limits::{FirstFactor, Guess, SingleUse, SupabaseBucket},
    refusal::Refusal,
    supabase::{Grant, Tokens},
};

/// A code as it was typed, and the authenticator that it is said to come from.
#[derive(Clone, Copy)]
pub struct TotpCode<'a> {
    pub factor: Uuid,
    pub typed: &'a SecretString,
}

impl Credentials {
    /// Counts the guess. The grant's tokens replace `tokens`.
    pub async fn check_totp(
        &self,
        user: &Identity,
        after: FirstFactor,
        tokens: &Tokens,
        totp: TotpCode<'_>,
        actor: &Actor,
    ) -> Result<Grant, Refusal> {
        self.check_totp_with(user, after, async { Ok(tokens.clone()) }, totp, actor)
            .await
    }

    /// The same, for tokens that are fetched only once the wait for Supabase's buckets is over.
    pub async fn check_totp_with(
        &self,
        user: &Identity,
        after: FirstFactor,
        tokens: impl Future<Output = Result<Tokens, Refusal>>,
        totp: TotpCode<'_>,
        actor: &Actor,
    ) -> Result<Grant, Refusal> {
        let (supabase, code) = (self.supabase()?, &normalize_code(totp.typed)?);
        let attempt = self
            .limits
            .count_guess(Guess::Totp(user, after), actor)
            .await?;
        let outcome = async {
            let buckets = [
                SupabaseBucket::ChallengeFactor,
                SupabaseBucket::VerifyFactor,
            ];
            let caller = supabase.reserve(&buckets, actor.address).await?;
            let tokens = tokens.await?;
            // Claimed before it is checked, so that of two requests with one code only one goes on.
            let single_use = SingleUse::TotpCode {
                user_id: user.user_id,
                code,
            };
            if !self.limits.claim(single_use).await? {
                return Err(Refusal::UsedCode);
            }
            let grant = supabase
                .verify_factor(&tokens, totp.factor, code, caller)
                .await;
            if grant.is_err() {
                self.limits.release(single_use).await?;
            }
            Ok(grant?)
        };
        let outcome = outcome.await;
        self.limits.settle(attempt, &outcome);
        outcome
    }
}
