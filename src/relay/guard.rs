//! Keeps asking whether a connection may live.

use std::{
    cell::Cell,
    future::pending,
    pin::pin,
    rc::Rc,
    sync::{Arc, Weak},
    time::{Duration, SystemTime, UNIX_EPOCH},
};

use secrecy::{ExposeSecret, SecretString};
use sha2::{Digest, Sha256};

use super::{
    Ending, Full, Relay, Ticket,
    renewal::Renewal,
    seats::Seat,
    ticket::{Credential, fingerprint},
};
use crate::{
    access::Pass,
    outage::Outage,
    session::{Carrier, SessionId, Watch},
    supabase::{Schedule, unverified_claims},
};

/// A cached session is trusted for four seconds, and a revocation must hold within five.
const CHECK_EVERY: Duration = Duration::from_millis(500);

/// Counts against the limits for as long as it lives.
pub struct Guard {
    relay: Arc<Relay>,
    source: Source,
    fingerprint: [u8; 32],
    /// The latest pass with that fingerprint, which spares working it out at each check.
    known: Weak<Pass>,
    renewal: Option<Renewal>,
    link_expires_at: Option<SystemTime>,
    /// Whether routine endings apply. A download, which cannot go on elsewhere, is left to finish.
    reconnects: bool,
    /// Raised by the client's data frames.
    pub(super) activity: Rc<Cell<bool>>,
    _seat: Seat,
}

enum Source {
    Session(Watch),
    Jwt(SecretString),
}

impl Relay {
    /// `None` for a ticket whose session this instance's secrets do not know.
    pub fn guard(
        self: &Arc<Self>,
        Ticket { holder, .. }: Ticket,
        app_has_token: bool,
    ) -> Result<Option<Guard>, Full> {
        let (owner, source, renewal, link_expires_at) = match holder.credential {
            Credential::Session {
                id,
                token,
                link_expires_at,
            } => {
                let id = id.expose_secret().as_bytes();
                let Some(id) = SessionId::parse(id, Carrier::Cookie, &self.parts.keyring) else {
                    return Ok(None);
                };
                let token = token.filter(|_| app_has_token);
                let renewal = token.map(|token| Renewal::of_session(token, rand::random()));
                // The holders of links share a limit, and cannot use up their maker's.
                let owner = match link_expires_at {
                    Some(_) => Sha256::digest(id.key().0).into(),
                    None => id.key().0,
                };
                (
                    owner,
                    Source::Session(self.parts.sessions.watch(id)),
                    renewal,
                    link_expires_at,
                )
            }
            Credential::Jwt(token) => {
                let renewal =
                    expiry(&token).map(|at| Renewal::of_jwt(at, SystemTime::now(), rand::random()));
                (
                    Sha256::digest(token.expose_secret()).into(),
                    Source::Jwt(token),
                    renewal,
                    None,
                )
            }
        };
        Ok(Some(Guard {
            _seat: self.seats.take(owner)?,
            relay: Arc::clone(self),
            source,
            fingerprint: holder.fingerprint,
            known: Weak::new(),
            renewal,
            link_expires_at,
            reconnects: false,
            activity: Rc::default(),
        }))
    }
}

fn expiry(jwt: &SecretString) -> Option<SystemTime> {
    let seconds = unverified_claims(jwt.expose_secret())?
        .get("exp")?
        .as_u64()?;
    UNIX_EPOCH.checked_add(Duration::from_secs(seconds))
}

impl Guard {
    /// For a WebSocket or an event stream. At most one routine ending follows.
    pub fn expect_reconnect(&mut self) {
        self.reconnects = true;
    }

    /// Runs `work` for as long as the connection may live. It rests during each check, so nothing
    /// passes while there is doubt.
    pub async fn over<T>(&mut self, work: impl Future<Output = T>) -> Result<T, Ending> {
        let mut work = pin!(work);
        loop {
            tokio::select! {
                biased;
                () = self.next_check() => self.check().await?,
                done = &mut work => return Ok(done),
            }
        }
    }

    async fn next_check(&mut self) {
        let renewal = self.renewal.filter(|_| self.reconnects);
        let wait = renewal.map_or(CHECK_EVERY, |it| {
            it.wait(SystemTime::now()).min(CHECK_EVERY)
        });
        let changed = async {
            match &mut self.source {
                Source::Session(watch) => watch.changed().await,
                Source::Jwt(_) => pending().await,
            }
        };
        let _ = tokio::time::timeout(wait, changed).await;
    }

    pub async fn check(&mut self) -> Result<(), Ending> {
        if self
            .link_expires_at
            .is_some_and(|at| at <= SystemTime::now())
        {
            return Err(Ending::SessionEnded);
        }
        let (pass, token) = match self.look_up().await {
            Ok(Some(found)) => found,
            Ok(None) => return Err(Box::pin(self.why_gone()).await),
            Err(outage) => {
                tracing::debug!(%outage, "a connection met an outage");
                return Err(Ending::Outage);
            }
        };
        if self.known.as_ptr() != Arc::as_ptr(&pass) {
            if fingerprint(&pass.identity) != self.fingerprint {
                return Err(Ending::IdentityChanged);
            }
            self.known = Arc::downgrade(&pass);
        }
        let routine = self.routine_ending(token, SystemTime::now());
        match routine.filter(|_| std::mem::take(&mut self.reconnects)) {
            Some(ending) => Err(ending),
            None => Ok(()),
        }
    }

    async fn look_up(&mut self) -> Result<Option<(Arc<Pass>, Option<Schedule>)>, Outage> {
        Ok(match (&mut self.source, &self.relay.parts.jwts) {
            (Source::Session(watch), _) => {
                if self.activity.take() {
                    watch.note_activity(SystemTime::now());
                }
                let session = watch.session().await?;
                session.map(|session| (session.pass, session.schedule))
            }
            (Source::Jwt(token), Some(jwts)) => {
                let pass = jwts.verify(token.expose_secret().as_bytes()).await?;
                pass.map(|pass| (pass, None))
            }
            (Source::Jwt(_), None) => None,
        })
    }

    async fn why_gone(&self) -> Ending {
        match &self.source {
            // The browser has a new cookie, and need not sign in.
            Source::Session(watch) if watch.was_stepped_up().await => Ending::IdentityChanged,
            _ => Ending::SessionEnded,
        }
    }

    fn routine_ending(&self, token: Option<Schedule>, now: SystemTime) -> Option<Ending> {
        if self.relay.is_stopping() {
            return Some(Ending::Shutdown);
        }
        let is_due = self.renewal.is_some_and(|it| it.is_due(token, now));
        is_due.then_some(Ending::TokenExpiring)
    }

    pub fn record(&self, ending: Ending) {
        tracing::debug!(reason = ending.reason(), "a connection ends");
        self.relay.parts.metrics.relay_closes.count(ending.reason());
    }
}
