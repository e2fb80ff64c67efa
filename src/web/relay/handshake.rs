//! Whether the headers of a connection's handshake are still true.

use std::{
    sync::{Arc, Weak},
    time::{Duration, SystemTime},
};

use futures_util::FutureExt;
use secrecy::{ExposeSecret, SecretString};
use tokio::time::Instant;
use uuid::Uuid;

use super::{
    Ending, RelayParts,
    caller::{RelayCredential, RelayedCaller, fingerprint},
};
use crate::{
    auth::session::Watch,
    domain::{
        identity::{IdentityHeaders, Membership},
        outage::{Outage, Part},
    },
    infra::{
        clock,
        supabase::{Schedule, unverified_claims},
    },
};

/// How long it takes the heartbeat to tell that Postgres is away, and not just one function failing.
const BENEFIT_OF_THE_DOUBT: Duration = Duration::from_secs(3);

pub struct Handshake {
    source: HandshakeSource,
    fingerprint: [u8; 32],
    /// The latest pass with that fingerprint, which spares working it out at each check.
    known: Weak<IdentityHeaders>,
    membership: Option<Box<Membership>>,
    link_expires_at: Option<SystemTime>,
    in_doubt_since: Option<Instant>,
}

enum HandshakeSource {
    Session(Watch),
    Jwt { token: SecretString, user_id: Uuid },
}

enum Doubt {
    Ends(Ending),
    /// About a JWT or a role on a resource, since an operator's function has no grace of its own.
    Unanswered(Outage),
}

impl Handshake {
    pub fn new(holder: RelayedCaller, parts: &RelayParts) -> Self {
        Self {
            source: match holder.credential {
                RelayCredential::Session { id, .. } => {
                    HandshakeSource::Session(parts.sessions.watch(id))
                }
                RelayCredential::Jwt(token) => {
                    let claims = unverified_claims(token.expose_secret()).unwrap_or_default();
                    let user_id = claims.get("sub").and_then(|id| id.as_str()?.parse().ok());
                    let user_id = user_id.unwrap_or_default();
                    HandshakeSource::Jwt { token, user_id }
                }
            },
            fingerprint: holder.fingerprint,
            known: Weak::new(),
            membership: holder.membership,
            link_expires_at: holder.link_expires_at,
            in_doubt_since: None,
        }
    }

    /// Waits for a hint that something has changed.
    pub async fn changed(&mut self, parts: &RelayParts) {
        match &mut self.source {
            HandshakeSource::Session(watch) => watch.changed().await,
            HandshakeSource::Jwt { user_id, .. } => {
                parts.sessions.revocations.epochs.advanced(*user_id).await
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

    /// Gives the token that the session has now, if that is known.
    pub async fn confirm(&mut self, parts: &RelayParts) -> Result<Option<Schedule>, Ending> {
        let began = Instant::now();
        match self.compare(parts).await {
            Ok(token) => {
                self.in_doubt_since = None;
                Ok(token)
            }
            Err(Doubt::Ends(ending)) => Err(ending),
            Err(Doubt::Unanswered(outage)) => {
                let since = self.in_doubt_since.get_or_insert(began);
                let is_tolerated = since.elapsed() < grace_for(&outage, parts);
                is_tolerated.then_some(None).ok_or_else(|| met(&outage))
            }
        }
    }

    async fn compare(&mut self, parts: &RelayParts) -> Result<Option<Schedule>, Doubt> {
        if self.link_expires_at.is_some_and(|at| at <= clock::now()) {
            return Err(Doubt::Ends(Ending::SessionEnded));
        }
        let (pass, token) = self.source.look_up(parts).await?;
        if self.known.as_ptr() != Arc::as_ptr(&pass) {
            if fingerprint(&pass.identity) != self.fingerprint {
                return Err(Doubt::Ends(Ending::IdentityChanged));
            }
            self.known = Arc::downgrade(&pass);
        }
        if let Some(Membership { resource, role }) = self.membership.as_deref() {
            let now = match &parts.members {
                Some(members) => ask(members.role(pass.identity.user_id, resource), parts).await?,
                None => None,
            };
            if now.as_ref() != Some(role) {
                return Err(Doubt::Ends(Ending::IdentityChanged));
            }
        }
        Ok(token)
    }
}

impl HandshakeSource {
    async fn look_up(
        &mut self,
        parts: &RelayParts,
    ) -> Result<(Arc<IdentityHeaders>, Option<Schedule>), Doubt> {
        let ending = match (self, &parts.jwts) {
            (Self::Session(watch), _) => match watch.session().await {
                Ok(Some(session)) => return Ok((session.pass, session.schedule)),
                // The browser has a new cookie, and need not sign in.
                Ok(None) if Box::pin(watch.was_stepped_up()).await => Ending::IdentityChanged,
                Ok(None) => Ending::SessionEnded,
                Err(outage) => met(&outage),
            },
            (Self::Jwt { token, .. }, Some(jwts)) => {
                match ask(jwts.verify(token.expose_secret().as_bytes()), parts).await? {
                    Some(pass) => return Ok((pass, None)),
                    None => Ending::SessionEnded,
                }
            }
            (Self::Jwt { .. }, None) => Ending::SessionEnded,
        };
        Err(Doubt::Ends(ending))
    }
}

/// While Postgres is away, takes only an answer from memory: the connection rests meanwhile.
async fn ask<T>(
    question: impl Future<Output = Result<T, Outage>>,
    parts: &RelayParts,
) -> Result<T, Doubt> {
    let answer = match parts.sessions.revocations.postgres_away_for() {
        Some(_) => question
            .now_or_never()
            .unwrap_or_else(|| Err(Outage::new(Part::Postgres, "its heartbeat fails"))),
        None => question.await,
    };
    answer.map_err(Doubt::Unanswered)
}

/// A function that fails while Postgres is there gets next to none, since a user could bring that about.
fn grace_for(outage: &Outage, parts: &RelayParts) -> Duration {
    match (outage.part, parts.sessions.revocations.postgres_away_for()) {
        // A JWT that has passed for the whole grace gets no second one.
        (_, Some(away)) if away >= parts.outage_grace => Duration::ZERO,
        (Part::Supabase, _) | (_, Some(_)) => parts.outage_grace,
        _ => parts.outage_grace.min(BENEFIT_OF_THE_DOUBT),
    }
}

fn met(outage: &Outage) -> Ending {
    tracing::debug!(%outage, "a connection met an outage");
    Ending::Outage
}
