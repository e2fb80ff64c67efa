//! A login that awaits its second factor: a sealed row that is no session, and can be spent once.

use std::time::{Duration, SystemTime};

use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};
use secrecy::{ExposeSecret, SecretString};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use uuid::Uuid;

use super::{Logins, Proof, Refusal, Step, Visitor, Way};
use crate::{
    access::Identity,
    db::{Actor, NewPendingLogin},
    keyring::{self, Purpose, expose_for_sealing},
    outage::Outage,
    supabase::{Factor, Grant, Tokens},
};

const LIFETIME: Duration = Duration::from_secs(5 * 60);

/// The browser's claim to a pending login. Stored inside the login cookie.
#[derive(Serialize, Deserialize)]
pub struct Ticket(#[serde(serialize_with = "expose_for_sealing")] SecretString);

impl Ticket {
    /// Goes into the key of the seal, so the secret alone opens no row.
    fn bytes(&self) -> &[u8] {
        self.0.expose_secret().as_bytes()
    }

    fn key(&self) -> [u8; 32] {
        Sha256::digest(self.bytes()).into()
    }
}

/// A stored format.
#[derive(Serialize, Deserialize)]
pub struct Pending {
    pub identity: Identity,
    pub authenticators: Vec<Factor>,
    tokens: Tokens,
    way: Way,
    expires_at: SystemTime,
}

impl Logins {
    pub(super) async fn suspend(
        &self,
        identity: Identity,
        grant: &Grant,
        way: Way,
        actor: &Actor,
    ) -> Result<Ticket, Refusal> {
        let pending = Pending {
            identity,
            authenticators: grant.user.authenticators(),
            tokens: grant.tokens.clone(),
            way,
            expires_at: (SystemTime::now() + LIFETIME).min(grant.tokens.schedule.usable_until),
        };
        if pending.authenticators.is_empty() {
            return Err(Refusal::UnsupportedFactor);
        }
        let ticket = Ticket(
            BASE64_URL_SAFE_NO_PAD
                .encode(keyring::random::<32>()?)
                .into(),
        );
        let row = NewPendingLogin {
            key: &ticket.key(),
            sealed: &self
                .keyring
                .seal(Purpose::PendingLogin, ticket.bytes(), &pending)?,
            expires_at: pending.expires_at,
            user_id: pending.identity.user_id,
            email: &pending.identity.email,
            method: &pending.way.method,
        };
        self.db.begin_pending_login(row, actor).await?;
        Ok(ticket)
    }

    pub async fn pending(&self, ticket: &Ticket) -> Result<Option<Pending>, Outage> {
        let sealed = self.db.read_pending_login(&ticket.key()).await?;
        let pending = sealed.and_then(|sealed| {
            self.keyring
                .open::<Pending>(Purpose::PendingLogin, ticket.bytes(), &sealed)
        });
        Ok(pending.filter(|pending| SystemTime::now() < pending.expires_at))
    }

    /// A wrong code leaves the login pending.
    pub async fn with_second_factor(
        &self,
        ticket: &Ticket,
        pending: Pending,
        factor: Uuid,
        code: &SecretString,
        visitor: &Visitor,
    ) -> Result<Step, Refusal> {
        let proof = async {
            let grant = self
                .check_totp(
                    &pending.identity,
                    &pending.tokens,
                    factor,
                    code,
                    &visitor.actor,
                )
                .await?;
            let spent = self.db.spend_pending_login(&ticket.key()).await?;
            spent
                .then(|| Proof::from(grant))
                .ok_or(Refusal::SignInAgain)
        };
        let proof = proof.await;
        let way = Way {
            method: format!("{} and totp", pending.way.method),
            ..pending.way
        };
        self.conclude(proof, way, (&pending.identity).into(), visitor)
            .await
    }

    /// For a browser that logs out instead.
    pub async fn cancel(&self, ticket: &Ticket, actor: &Actor) -> Result<(), Outage> {
        if let Some(pending) = self.pending(ticket).await?
            && self.db.spend_pending_login(&ticket.key()).await?
        {
            self.sessions.give_back(pending.tokens, Some(actor.address));
        }
        Ok(())
    }
}
