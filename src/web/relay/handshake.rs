//! Whether the identity headers that the app got at a connection's handshake are still true.

use std::{
    sync::{Arc, Weak},
    time::{Duration, SystemTime},
};

use futures_util::FutureExt;
use secrecy::{ExposeSecret, SecretString};
use tokio::time::Instant;
use uuid::Uuid;

use super::{
    Ending, Relay,
    caller::{RelayCredential, RelayedCaller, fingerprint},
};
use crate::{
    auth::session::SessionWatch,
    domain::{
        identity::{IdentityHeaders, Membership},
        outage::{Outage, Part},
    },
    infra::{
        clock,
        supabase::{Schedule, unverified_claims},
    },
};

/// How long it takes the heartbeat to tell that Postgres is unavailable, and not just one function failing.
const BENEFIT_OF_THE_DOUBT: Duration = Duration::from_secs(3);

pub struct Handshake {
    source: HandshakeSource,
    fingerprint: [u8; 32],
    /// The latest identity headers with that fingerprint, which spare computing it at each check.
    known: Weak<IdentityHeaders>,
    membership: Option<Box<Membership>>,
    link_expires_at: Option<SystemTime>,
    in_doubt_since: Option<Instant>,
}

enum HandshakeSource {
    Session(SessionWatch),
    Jwt { token: SecretString, user_id: Uuid },
}

enum CheckFailure {
    Ends(Ending),
    /// A JWT or a role could not be looked up. Their caches give an operator's function no grace, so
    /// the connection has its own.
    Unanswered(Outage),
}

impl Handshake {
    pub fn new(caller: RelayedCaller, relay: &Relay) -> Self {
        Self {
            source: match caller.credential {
                RelayCredential::Session { id, .. } => {
                    HandshakeSource::Session(relay.sessions.watch(id))
                }
                RelayCredential::Jwt(token) => {
                    let claims = unverified_claims(token.expose_secret()).unwrap_or_default();
                    let user_id = claims.get("sub").and_then(|id| id.as_str()?.parse().ok());
                    let user_id = user_id.unwrap_or_default();
                    HandshakeSource::Jwt { token, user_id }
                }
            },
            fingerprint: caller.fingerprint,
            known: Weak::new(),
            membership: caller.membership,
            link_expires_at: caller.link_expires_at,
            in_doubt_since: None,
        }
    }

    /// Waits for a hint that something has changed.
    pub async fn changed(&mut self, relay: &Relay) {
        match &mut self.source {
            HandshakeSource::Session(watch) => watch.changed().await,
            HandshakeSource::Jwt { user_id, .. } => {
                relay.sessions.revocations.user_changed(*user_id).await
            }
        }
    }

    /// For how long a session that cannot be read may still pass.
    pub fn grace_left(&self, now: SystemTime) -> Option<Duration> {
        match &self.source {
            HandshakeSource::Session(watch) => watch.grace_left(now),
            HandshakeSource::Jwt { .. } => None,
        }
    }

    pub fn note_activity(&self) {
        if let HandshakeSource::Session(watch) = &self.source {
            watch.note_activity(clock::now());
        }
    }

    /// Checks that the connection may stay open. Gives the session's current token, if that is known.
    pub async fn confirm(&mut self, relay: &Relay) -> Result<Option<Schedule>, Ending> {
        let began = Instant::now();
        match self.compare(relay).await {
            Ok(token) => {
                self.in_doubt_since = None;
                Ok(token)
            }
            Err(CheckFailure::Ends(ending)) => Err(ending),
            Err(CheckFailure::Unanswered(outage)) => {
                let since = self.in_doubt_since.get_or_insert(began);
                if since.elapsed() < grace_for(&outage, relay) {
                    return Ok(None);
                }
                Err(outage_ending(&outage))
            }
        }
    }

    async fn compare(&mut self, relay: &Relay) -> Result<Option<Schedule>, CheckFailure> {
        if self.link_expires_at.is_some_and(|at| at <= clock::now()) {
            return Err(CheckFailure::Ends(Ending::SessionEnded));
        }
        let (headers, token) = self.source.look_up(relay).await?;
        if self.known.as_ptr() != Arc::as_ptr(&headers) {
            if fingerprint(&headers.identity) != self.fingerprint {
                return Err(CheckFailure::Ends(Ending::IdentityChanged));
            }
            self.known = Arc::downgrade(&headers);
        }
        if let Some(Membership { resource, role }) = self.membership.as_deref() {
            let now = match &relay.members {
                Some(members) => {
                    ask(members.role(headers.identity.user_id, resource), relay).await?
                }
                None => None,
            };
            if now.as_ref() != Some(role) {
                return Err(CheckFailure::Ends(Ending::IdentityChanged));
            }
        }
        Ok(token)
    }
}

impl HandshakeSource {
    async fn look_up(
        &mut self,
        relay: &Relay,
    ) -> Result<(Arc<IdentityHeaders>, Option<Schedule>), CheckFailure> {
        let ending = match (self, &relay.jwts) {
            (Self::Session(watch), _) => match watch.session().await {
                Ok(Some(session)) => return Ok((session.headers, session.schedule)),
                // The browser has a new cookie, and need not sign in.
                Ok(None) if Box::pin(watch.was_stepped_up()).await => Ending::IdentityChanged,
                Ok(None) => Ending::SessionEnded,
                Err(outage) => outage_ending(&outage),
            },
            (Self::Jwt { token, .. }, Some(jwts)) => {
                match ask(jwts.verify(token.expose_secret().as_bytes()), relay).await? {
                    Some(headers) => return Ok((headers, None)),
                    None => Ending::SessionEnded,
                }
            }
            (Self::Jwt { .. }, None) => Ending::SessionEnded,
        };
        Err(CheckFailure::Ends(ending))
    }
}

/// While Postgres is unavailable, only an answer from memory is taken, since the connection is
/// paused while it waits.
async fn ask<T>(
    question: impl Future<Output = Result<T, Outage>>,
    relay: &Relay,
) -> Result<T, CheckFailure> {
    let answer = match relay.sessions.revocations.postgres_down_for() {
        Some(_) => question
            .now_or_never()
            .unwrap_or_else(|| Err(Outage::new(Part::Postgres, "its heartbeat fails"))),
        None => question.await,
    };
    answer.map_err(CheckFailure::Unanswered)
}

/// How long a connection outlasts `outage`. A function that fails while Postgres is available gets
/// almost no grace, since a user could make it fail.
fn grace_for(outage: &Outage, relay: &Relay) -> Duration {
    let grace = relay.sessions.settings.outage_grace;
    match (outage.part, relay.sessions.revocations.postgres_down_for()) {
        // A JWT that has passed for the whole grace gets no second one.
        (_, Some(down)) if down >= grace => Duration::ZERO,
        (Part::Supabase, _) | (_, Some(_)) => grace,
        _ => grace.min(BENEFIT_OF_THE_DOUBT),
    }
}

fn outage_ending(outage: &Outage) -> Ending {
    tracing::debug!(%outage, "a connection met an outage");
    Ending::Outage
}
