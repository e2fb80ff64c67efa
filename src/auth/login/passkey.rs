//! Logging in with a passkey. Supabase does not ask that the device has checked a PIN or a
//! fingerprint, so a passkey is one factor.

use uuid::Uuid;

use super::{LoginContext, LoginMethod, LoginStep, Logins, gate::Proof, state::LoginState};
use crate::{
    auth::session::SessionId,
    domain::{keyring::Purpose, refusal::Refusal, token::TaggedToken},
    infra::{
        db::{Actor, AuditSubject},
        limits::{Guess, SupabaseRateLimit},
        supabase::{Grant, PasskeyAnswer, PasskeyChallenge},
    },
};

const CHALLENGE_ID: TaggedToken<16> = TaggedToken::new(Purpose::PasskeyChallenge, "");

impl Logins {
    /// A challenge for a visitor who has pressed the passkey button.
    pub async fn passkey_challenge(
        &self,
        context: &LoginContext,
    ) -> Result<PasskeyChallenge, Refusal> {
        let (supabase, captcha) = (self.credentials.supabase()?, context.captcha.as_ref());
        let caller = supabase
            .reserve_with_captcha(&[SupabaseRateLimit::Passkey], captcha, &context.actor)
            .await?;
        Ok(supabase.passkey_login_challenge(caller).await?)
    }

    /// A challenge for the login page's autofill. No visitor has asked for it, so there is none
    /// unless Supabase's rate limit has plenty of room.
    pub async fn spare_passkey_challenge(
        &self,
        actor: &Actor,
    ) -> Result<Option<PasskeyChallenge>, Refusal> {
        let supabase = self.credentials.supabase()?;
        supabase.require_captcha(None)?;
        let reserved = supabase.reserve_if_plenty(SupabaseRateLimit::Passkey, actor.address);
        match reserved.await? {
            Some(caller) => Ok(Some(supabase.passkey_login_challenge(caller).await?)),
            None => Ok(None),
        }
    }

    /// A challenge's id, with a tag that makes it good only in the browser that has `form_token`.
    pub fn bind_challenge(&self, id: Uuid, form_token: &str) -> String {
        CHALLENGE_ID.encode(id.as_bytes(), form_token.as_bytes(), &self.keyring)
    }

    /// The challenge's id, if [`Self::bind_challenge`] bound it to this browser.
    pub fn bound_challenge(&self, bound: &str, form_token: &str) -> Option<Uuid> {
        let id = CHALLENGE_ID.verify(bound.as_bytes(), form_token.as_bytes(), &self.keyring);
        id.map(Uuid::from_bytes)
    }

    pub async fn with_passkey(
        &self,
        answer: &PasskeyAnswer,
        context: &LoginContext,
    ) -> Result<LoginStep, Refusal> {
        let (limits, actor) = (&self.limits, &context.actor);
        let supabase = self.credentials.supabase()?;
        let method = LoginMethod::Passkey(answer.credential_id().map(String::from));
        let login = LoginState::new(method, context);
        let attempt = limits.begin_guess(Guess::Passkey, actor).await?;
        let grant = supabase.passkey_grant(answer, actor.address).await;
        let proof = grant.map(Proof::from).map_err(Refusal::from);
        let subject = AuditSubject::default();
        let step = self.conclude(proof, login, subject, context).await;
        attempt.settle(&step).await?;
        step
    }

    /// Ties a new session to the passkey that opened it, so that removing the passkey ends it. A
    /// session that cannot be tied ends at once.
    pub(super) async fn record_passkey(
        &self,
        session: &SessionId,
        credential: &str,
        grant: &Grant,
        actor: &Actor,
    ) -> Result<(), Refusal> {
        let recorded = async {
            if !self.db.record_passkey(session.key(), credential).await? {
                return Ok(());
            }
            let supabase = self.credentials.supabase()?;
            let listed = supabase.passkey_credential_ids(&grant.tokens).await;
            match listed.map_err(Refusal::from) {
                Ok(ids) if !ids.iter().any(|id| id == credential) => Err(Refusal::WrongPasskey),
                // Supabase gives no list to a user who has as many as it allows.
                Ok(_) | Err(Refusal::TooManyPasskeys) => Ok(()),
                Err(refusal) => Err(refusal),
            }
        };
        let outcome = recorded.await;
        if outcome.is_err() {
            let ids = std::slice::from_ref(session);
            self.sessions.log_out(ids, actor).await?;
        }
        outcome
    }
}
