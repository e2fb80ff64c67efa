//! Checking a second factor. Supabase counts no attempts, and accepts an authenticator app's code
//! twice.

use secrecy::{ExposeSecret, SecretString};
use serde_json::Value;
use uuid::Uuid;

use super::{Credentials, normalize_code};
use crate::{
    domain::{factor_kind::FactorKind, identity::Identity, refusal::Refusal},
    infra::{
        db::Actor,
        limits::{FirstFactor, Guess, SingleUse, SupabaseRateLimit},
        supabase::{Challenge, ChallengeAnswer, Factor, Grant, IssuedChallenge, Tokens},
    },
};

/// Someone who has passed a first factor, and is to give the second.
#[derive(Clone, Copy)]
pub struct Claimant<'a> {
    pub user: &'a Identity,
    pub after: FirstFactor,
    pub actor: &'a Actor,
}

/// What a form holds for one of the user's factors.
#[derive(Clone, Copy)]
pub struct FactorAnswer<'a> {
    pub factor: Uuid,
    /// A code as it was typed, or a key's credential as JSON.
    pub response: &'a SecretString,
    /// The browser's open challenge of this factor. An authenticator app has none.
    pub challenge: Option<Challenge>,
}

/// An answer that has the shape which its factor needs.
enum ParsedAnswer {
    Totp(SecretString),
    ToChallenge(Challenge, ChallengeAnswer),
}

impl FactorAnswer<'_> {
    fn parse(self, kind: FactorKind) -> Result<ParsedAnswer, Refusal> {
        let answer = match kind {
            FactorKind::Totp => return normalize_code(self.response).map(ParsedAnswer::Totp),
            FactorKind::Phone => ChallengeAnswer::Code(normalize_code(self.response)?),
            FactorKind::WebAuthn => {
                let json = serde_json::from_str(self.response.expose_secret()).ok();
                let credential = json.filter(Value::is_object);
                ChallengeAnswer::Credential(credential.ok_or(Refusal::MalformedKey)?)
            }
        };
        let challenge = self.challenge.ok_or(Refusal::ChallengeOver)?;
        Ok(ParsedAnswer::ToChallenge(challenge, answer))
    }
}

impl Credentials {
    /// Has a code sent to a phone, or fetches the challenge that a security key is to sign.
    pub async fn challenge(
        &self,
        claimant: Claimant<'_>,
        tokens: &Tokens,
        factor: &Factor,
    ) -> Result<IssuedChallenge, Refusal> {
        let Claimant { user, after, actor } = claimant;
        let issue = self.supabase()?.challenge(tokens, factor, actor.address);
        if factor.kind != FactorKind::Phone {
            return Ok(issue.await?);
        }
        let after = factor.is_verified().then_some(after);
        let text = self.limits.count_text(user, after, factor.number(), actor);
        let (text, issued) = (text.await?, issue.await);
        // After any other failure the text may have gone out, and been paid for.
        if issued.as_ref().is_err_and(|error| error.had_no_effect()) {
            self.limits.refund(text).await;
        }
        Ok(issued?)
    }

    /// Counts the guess and checks the answer. `tokens` are fetched only after the wait for
    /// Supabase's rate limits, and the grant's tokens replace them.
    pub async fn check_factor(
        &self,
        claimant: Claimant<'_>,
        tokens: impl Future<Output = Result<Tokens, Refusal>>,
        factor: &Factor,
        answer: FactorAnswer<'_>,
    ) -> Result<Grant, Refusal> {
        let (supabase, answer) = (self.supabase()?, answer.parse(factor.kind)?);
        let guess = Guess::SecondFactor(claimant.user, claimant.after, factor.kind);
        let attempt = self.limits.begin_guess(guess, claimant.actor).await?;
        let outcome = async {
            match &answer {
                ParsedAnswer::Totp(code) => self.check_totp(claimant, tokens, factor, code).await,
                ParsedAnswer::ToChallenge(challenge, answer) => {
                    let reserved =
                        supabase.reserve(&[SupabaseRateLimit::VerifyFactor], challenge.address);
                    let (caller, tokens) = (reserved.await?, tokens.await?);
                    let grant =
                        supabase.answer_challenge(&tokens, factor, *challenge, answer, caller);
                    Ok(grant.await?)
                }
            }
        };
        let outcome = outcome.await;
        match &outcome {
            // The project's hook can also reject a wrong code by ending the user's sessions.
            Err(refusal) if refusal.was_judged() => attempt.store(true).await?,
            outcome => attempt.settle(outcome).await?,
        }
        outcome
    }

    async fn check_totp(
        &self,
        claimant: Claimant<'_>,
        tokens: impl Future<Output = Result<Tokens, Refusal>>,
        factor: &Factor,
        code: &SecretString,
    ) -> Result<Grant, Refusal> {
        let supabase = self.supabase()?;
        let limits = [
            SupabaseRateLimit::ChallengeFactor,
            SupabaseRateLimit::VerifyFactor,
        ];
        let caller = supabase.reserve(&limits, claimant.actor.address).await?;
        let tokens = tokens.await?;
        // The code is claimed before it is checked, so that of two requests with one code only one
        // goes on.
        let user_id = claimant.user.user_id;
        let single_use = SingleUse::TotpCode { user_id, code };
        if !self.limits.claim(single_use).await? {
            return Err(Refusal::UsedCode);
        }
        let grant = supabase.verify_totp(&tokens, factor.id, code, caller).await;
        if grant.is_err() {
            self.limits.release(single_use).await?;
        }
        Ok(grant?)
    }
}
