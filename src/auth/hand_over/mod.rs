//! Handing a login over to an app host: one that the session cookie does not reach.
//!
//! ```text
//! app host                                login host
//! sets the state cookie ──── state ─────► finds the session, and stores the host's cookie
//! takes the host's cookie ◄─ code, state ─┘
//! ```

mod host_cookie;
mod state;

use std::{
    sync::Arc,
    time::{Duration, SystemTime},
};

pub use host_cookie::{HostCookie, HostCookieCache, OnHost};
use secrecy::SecretString;
use serde::{Deserialize, Serialize};
pub use state::{HandOverState, LIFETIME, StateSecret};

use super::session::Sessions;
use crate::{
    auth::Backends,
    domain::{
        keyring,
        keyring::{Keyring, Purpose},
        outage::Outage,
        refusal::Refusal,
        token::{Encrypted, TaggedToken},
    },
    infra::{
        clock,
        config::Rate,
        db::Db,
        limits::{Allowance, Quota},
    },
};

/// The one-time code that the login host sends back: random bytes, bound to a state and a host.
pub const CODE: TaggedToken<32> = TaggedToken::new(Purpose::HandOverCode, "");
/// The hand-overs that one user may start. They are limited because each writes a row.
const RATE: Rate = Rate::new(600, Duration::from_mins(10));

pub struct HandOvers {
    db: Db,
    keyring: Arc<Keyring>,
    sessions: Arc<Sessions>,
    quota: Arc<Quota>,
}

/// What a code is traded for. It is bound to the code, the state and the host.
#[derive(Serialize, Deserialize)]
pub struct Offer {
    pub cookie: HostCookie,
    /// When the cookie expires, if it outlives the browser.
    pub remembered_until: Option<SystemTime>,
}

impl Encrypted for Offer {
    const PURPOSE: Purpose = Purpose::HandOverCode;
    type Binding = [u8];
}

pub enum HandOverAnswer {
    Code(SecretString),
    /// A state gets one code, or whoever saw it in a log could send the browser one of their own.
    StateUsed,
    NotSignedIn,
}

impl HandOvers {
    pub fn new(backends: &Backends, sessions: &Arc<Sessions>) -> Self {
        let Backends { db, background, .. } = backends;
        Self {
            db: db.clone(),
            keyring: backends.keyring.clone(),
            sessions: sessions.clone(),
            // An operator's quota cannot have a space in its name, so this name is free.
            quota: Quota::new("logins handed over", RATE, db, background),
        }
    }

    /// Runs at the login host, and issues a code that `host` can trade for this cookie.
    pub async fn offer(
        &self,
        cookie: HostCookie,
        state: &HandOverState,
        host: &str,
    ) -> Result<HandOverAnswer, Refusal> {
        let Some(session) = self.sessions.contents_of(&cookie.session).await? else {
            return Ok(HandOverAnswer::NotSignedIn);
        };
        let user = session.identity.user_id;
        let statement = self.sessions.revocations.statement_kind();
        if let Allowance::UsedUp { retry_after } = self.quota.spend(user, statement).await? {
            return Err(Refusal::TooMany { retry_after });
        }
        let offer = Offer {
            cookie,
            remembered_until: (session.remembered == Some(true)).then_some(session.expires_at),
        };
        let (keyring, code, binding) = (&self.keyring, keyring::random()?, state.binding(host));
        let encrypted = offer.encrypt(&[&code[..], &binding].concat(), keyring)?;
        let key = state.key();
        if !self.db.offer_hand_over(&key, &encrypted, LIFETIME).await? {
            return Ok(HandOverAnswer::StateUsed);
        }
        let code = CODE.encode(&code, &binding, keyring);
        Ok(HandOverAnswer::Code(code.into()))
    }

    /// Runs at the app host. The wrong browser spends the code too, because an attacker may have
    /// had it sent there with a state of their own, in order to read it from a log.
    pub async fn redeem(
        &self,
        code: &str,
        state: &HandOverState,
        host: &str,
        secret: Option<&StateSecret>,
    ) -> Result<Option<Offer>, Outage> {
        let (keyring, binding) = (&self.keyring, state.binding(host));
        let Some(code) = CODE.verify(code.as_bytes(), &binding, keyring) else {
            return Ok(None);
        };
        let encrypted = self.db.take_hand_over(&state.key()).await?;
        let began_it = secret.is_some_and(|it| state.is_valid(it, host, keyring, clock::now()));
        Ok(encrypted.filter(|_| began_it).and_then(|encrypted| {
            Offer::decrypt(&encrypted, &[&code[..], &binding].concat(), keyring)
        }))
    }
}
