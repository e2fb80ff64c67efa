//! Opening and ending sessions.

use std::{
    sync::Arc,
    time::{Duration, SystemTime},
};

use uuid::Uuid;

use super::{Contents, SessionId, Sessions};
use crate::{
    access::Identity,
    config::SessionSettings,
    db::{self, Actor, Ended, NewSession},
    limits::Denied,
    outage::Outage,
    supabase::Tokens,
};

#[derive(Debug, Clone, Copy)]
pub struct Lifetime {
    pub idle: Duration,
    pub total: Duration,
}

impl From<SessionSettings> for Lifetime {
    fn from(settings: SessionSettings) -> Self {
        Self {
            idle: settings.idle_timeout,
            total: settings.max_lifetime,
        }
    }
}

impl Lifetime {
    /// "Remember me": the session does not idle out before its end.
    pub fn remembered(total: Duration) -> Self {
        Self { idle: total, total }
    }
}

/// A login that has passed every check.
pub struct Opening<'a> {
    pub identity: Identity,
    pub tokens: Option<Tokens>,
    pub supabase_session: Option<Uuid>,
    pub lifetime: Lifetime,
    /// How the user logged in, for the audit trail.
    pub method: &'a str,
    /// The sessions that the browser had.
    pub replaces: &'a [SessionId],
}

impl Sessions {
    pub async fn open(
        self: &Arc<Self>,
        opening: Opening<'_>,
        actor: &Actor,
    ) -> Result<SessionId, Denied> {
        let Opening {
            identity,
            tokens,
            supabase_session,
            lifetime,
            method,
            replaces,
        } = opening;
        let id = SessionId::generate().map_err(Denied::Outage)?;
        let expires_at = SystemTime::now() + lifetime.total;
        let contents = Contents {
            identity,
            tokens,
            expires_at,
            address: Some(actor.address),
        };
        let new = NewSession {
            key: id.key(),
            sealed: &contents
                .seal(&id, &self.parts.keyring)
                .map_err(Denied::Outage)?,
            user_id: contents.identity.user_id,
            email: &contents.identity.email,
            supabase_session,
            expires_at,
            idle_timeout: lifetime.idle,
            method,
            replaces: &replaces.iter().map(SessionId::key).collect::<Vec<_>>(),
            limit: self.parts.limits.settings.sessions,
        };
        match self.parts.db.open_session(new, actor).await? {
            db::Opening::Opened { replaced } => self.clean_up(replaces, &replaced),
            db::Opening::Refused { retry_after } => return Err(Denied::TooMany { retry_after }),
        }
        Ok(id)
    }

    /// Succeeds only once the logout is stored. Supabase is told afterwards and is not waited for.
    pub async fn log_out(self: &Arc<Self>, ids: &[SessionId], actor: &Actor) -> Result<(), Outage> {
        if !ids.is_empty() {
            let keys: Vec<_> = ids.iter().map(SessionId::key).collect();
            self.clean_up(
                ids,
                &self
                    .parts
                    .db
                    .end_sessions(&keys, "logout", None, Some(actor))
                    .await?,
            );
        }
        Ok(())
    }

    fn clean_up(self: &Arc<Self>, ids: &[SessionId], ended: &[Ended]) {
        for id in ids {
            self.cache.invalidate(&id.key());
            let sealed = ended.iter().find(|(key, _)| *key == id.key());
            if let Some(contents) =
                sealed.and_then(|(_, sealed)| Contents::open(sealed, id, &self.parts.keyring))
                && let Some(tokens) = contents.tokens
            {
                self.give_back(tokens, contents.address);
            }
        }
    }

    /// Ends, in the background, a Supabase session that no session of ours holds.
    pub fn give_back(self: &Arc<Self>, mut tokens: Tokens, address: Option<std::net::IpAddr>) {
        let Some(supabase) = self.parts.supabase.clone() else {
            return;
        };
        let limits = self.parts.limits.clone();
        let log_out = async move {
            // An expired access token revokes nothing.
            if SystemTime::now() >= tokens.schedule.usable_until {
                limits.count_refresh(address).await?;
                tokens = supabase
                    .refresh_grant(&tokens.refresh, address)
                    .await?
                    .tokens;
            }
            Ok::<_, Outage>(supabase.log_out(&tokens.access).await?)
        };
        self.parts.background.spawn(async move {
            if let Err(outage) = log_out.await {
                tracing::info!(%outage, "a session was ended here but not at Supabase");
            }
        });
    }
}
