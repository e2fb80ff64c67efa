//! A login that awaits its second factor: an encrypted row that is no session, and can be used once.

use std::time::{Duration, SystemTime};

use secrecy::{ExposeSecret, SecretString};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use uuid::Uuid;

use super::{Logins, state::LoginState};
use crate::{
    auth::credentials::Claimant,
    domain::{
        factor_kind::FactorKind,
        identity::Identity,
        keyring::{Purpose, expose_for_encryption},
        outage::Outage,
        refusal::Refusal,
        token::{self, Encrypted},
    },
    infra::{
        clock,
        db::{Actor, NewPendingLogin},
        supabase::{Factor, Grant, Tokens},
    },
};

const LIFETIME: Duration = Duration::from_secs(5 * 60);

/// The random id of a pending login. Only the browser has it, inside the login cookie.
#[derive(Serialize, Deserialize)]
pub struct PendingLoginId(#[serde(serialize_with = "expose_for_encryption")] SecretString);

impl PendingLoginId {
    /// The id is part of the encryption key, so `VESTIBULE_SECRET` alone decrypts no row.
    fn bytes(&self) -> &[u8] {
        self.0.expose_secret().as_bytes()
    }

    pub(super) fn key(&self) -> [u8; 32] {
        Sha256::digest(self.bytes()).into()
    }
}

#[derive(Serialize, Deserialize)]
pub struct PendingLogin {
    pub identity: Identity,
    /// Authenticator apps are stored apart from the other kinds of factor, which 0.1.0 did not
    /// have.
    authenticators: Vec<Factor>,
    #[serde(default)]
    other_factors: Vec<Factor>,
    pub(super) tokens: Tokens,
    #[serde(rename = "way")]
    pub(super) login: LoginState,
    expires_at: SystemTime,
}

impl Encrypted for PendingLogin {
    const PURPOSE: Purpose = Purpose::PendingLogin;
    type Binding = [u8];
}

impl PendingLogin {
    /// The factors with which this login can be finished.
    pub fn factors(&self) -> Vec<Factor> {
        [&self.authenticators[..], &self.other_factors].concat()
    }

    pub(super) fn factor(&self, id: Uuid) -> Result<Factor, Refusal> {
        let factor = self.factors().into_iter().find(|factor| factor.id == id);
        factor.ok_or(Refusal::SignInAgain)
    }

    pub(super) fn claimant<'a>(&'a self, actor: &'a Actor) -> Claimant<'a> {
        Claimant {
            user: &self.identity,
            after: self.login.rules().first_factor,
            actor,
        }
    }
}

impl Logins {
    pub(super) async fn begin_pending(
        &self,
        identity: Identity,
        grant: &Grant,
        login: LoginState,
        actor: &Actor,
    ) -> Result<PendingLoginId, Refusal> {
        let usable = (self.credentials).usable_factors(&grant.user.verified_factors())?;
        let is_app = |factor: &Factor| factor.kind == FactorKind::Totp;
        let (authenticators, other_factors) = usable.into_iter().partition(is_app);
        let pending = PendingLogin {
            identity,
            authenticators,
            other_factors,
            tokens: grant.tokens.clone(),
            login,
            expires_at: (clock::now() + LIFETIME).min(grant.tokens.schedule.usable_until),
        };
        let id = PendingLoginId(token::random::<32>()?.into());
        let row = NewPendingLogin {
            key: &id.key(),
            encrypted: &pending.encrypt(id.bytes(), &self.keyring)?,
            expires_at: pending.expires_at,
            user_id: pending.identity.user_id,
            email: &pending.identity.email,
            method: &pending.login.audit_name(),
        };
        self.db.begin_pending_login(row, actor).await?;
        Ok(id)
    }

    pub async fn pending(&self, id: &PendingLoginId) -> Result<Option<PendingLogin>, Outage> {
        let encrypted = self.db.read_pending_login(&id.key()).await?;
        let pending =
            encrypted.and_then(|it| PendingLogin::decrypt(&it, id.bytes(), &self.keyring));
        Ok(pending.filter(|pending| clock::now() < pending.expires_at))
    }

    /// Deletes the pending login. False if a revocation or a logout has already done so.
    pub(super) async fn spend_pending(&self, id: &PendingLoginId) -> Result<bool, Outage> {
        Ok(self.db.spend_pending_login(&id.key()).await?)
    }

    /// Ends the pending login of a browser that logs out instead of finishing it.
    pub async fn cancel_pending(&self, id: &PendingLoginId, actor: &Actor) -> Result<(), Outage> {
        let pending = self.pending(id).await?;
        if self.spend_pending(id).await?
            && let Some(pending) = pending
        {
            self.sessions
                .log_out_at_supabase(pending.tokens, Some(actor.address));
        }
        Ok(())
    }
}
