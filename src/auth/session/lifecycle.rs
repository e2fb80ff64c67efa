//! Opening and ending sessions.

use std::{net::IpAddr, sync::Arc};

use uuid::Uuid;

use super::{Contents, IssuedSession, NewToken, SessionId, Sessions};
use crate::{
    domain::{identity::Identity, outage::Outage, refusal::Refusal, token::Encrypted},
    infra::{
        clock,
        db::{Actor, AuditEvent, Ended, NewSessionRow, SessionInsert},
        supabase::Tokens,
    },
};

/// A login that has passed every check.
pub struct NewSession<'a> {
    pub identity: Identity,
    pub tokens: Option<Tokens>,
    pub supabase_session: Option<Uuid>,
    /// Whether the user asked for "remember me".
    pub remember: bool,
    /// How the user logged in, for the audit trail.
    pub method: &'a str,
    /// The sessions that the browser had.
    pub replaces: &'a [SessionId],
    /// A login that has used up a mailed link, a code or a JWT counts as a new session, but is not refused.
    pub may_exceed_limit: bool,
    /// Makes the session a personal token, which replaces no session and is not remembered.
    pub token: Option<&'a NewToken>,
}

impl Sessions {
    pub async fn open(
        self: &Arc<Self>,
        new: NewSession<'_>,
        actor: &Actor,
    ) -> Result<IssuedSession, Refusal> {
        let id = SessionId::generate()?;
        let is_remembered = new.remember && new.token.is_none();
        let remembered_for = self.remember_me.filter(|_| is_remembered);
        // Neither a remembered session nor a token idles out before its end.
        let (life, idle_timeout) = match new.token.map(|token| token.life).or(remembered_for) {
            Some(life) => (life, life),
            None => (self.settings.max_lifetime, self.settings.idle_timeout),
        };
        let kind = new.token.map_or(new.identity.kind, NewToken::kind);
        let contents = Contents {
            identity: Identity {
                kind,
                ..new.identity
            },
            tokens: new.tokens,
            expires_at: clock::now() + life,
            address: Some(actor.address),
            remembered: Some(remembered_for.is_some()),
            proved_at: Some(clock::now()),
        };
        let mut limit = self.limits.settings().sessions;
        if new.may_exceed_limit {
            limit.count = i32::MAX.cast_unsigned();
        }
        let row = NewSessionRow {
            key: id.key(),
            encrypted: &contents.encrypt(&id, &self.keyring)?,
            user_id: contents.identity.user_id,
            email: &contents.identity.email,
            supabase_session: new.supabase_session,
            expires_at: contents.expires_at,
            idle_timeout,
            method: new.method,
            replaces: &new.replaces.iter().map(SessionId::key).collect::<Vec<_>>(),
            limit,
        };
        let insert = match new.token.map(NewToken::columns) {
            Some(token) => self.db.open_personal_token(row, token, actor).await?,
            None => self.db.open_session(row, actor).await?,
        };
        match insert {
            SessionInsert::Stored { replaced } => self.clean_up(new.replaces, &replaced),
            SessionInsert::OverLimit { retry_after } => {
                return Err(Refusal::TooMany { retry_after });
            }
            SessionInsert::TokenNameTaken => return Err(Refusal::TokenNameTaken),
            SessionInsert::TooManyTokens => return Err(Refusal::TooManyTokens),
        }
        Ok(IssuedSession {
            id,
            identity: contents.identity,
            remembered_for,
        })
    }

    /// Succeeds only once the logout is stored. Supabase is told afterwards and is not waited for.
    /// False if there was no such session.
    pub async fn log_out(
        self: &Arc<Self>,
        ids: &[SessionId],
        actor: &Actor,
    ) -> Result<bool, Outage> {
        if ids.is_empty() {
            return Ok(false);
        }
        let keys: Vec<_> = ids.iter().map(SessionId::key).collect();
        let (db, event) = (&self.db, AuditEvent::Logout);
        let ended = db.end_sessions(&keys, event, None, Some(actor)).await?;
        self.clean_up(ids, &ended);
        Ok(!ended.is_empty())
    }

    fn clean_up(self: &Arc<Self>, ids: &[SessionId], ended: &[Ended]) {
        // An id that a step-up has replaced ends a session under another key.
        ended.iter().for_each(|(key, _)| self.uncache(&[*key]));
        for id in ids {
            self.uncache(&[id.key()]);
            let encrypted = ended.iter().find(|(key, _)| *key == id.key());
            if let Some((_, encrypted)) = encrypted
                && let Some(contents) = Contents::open(encrypted, id, &self.keyring)
                && let Some(tokens) = contents.tokens
            {
                self.log_out_at_supabase(tokens, contents.address);
            }
        }
    }

    /// Ends, in the background, a Supabase session that no session of ours holds.
    pub fn log_out_at_supabase(self: &Arc<Self>, mut tokens: Tokens, address: Option<IpAddr>) {
        let Some(supabase) = self.supabase.clone() else {
            return;
        };
        let log_out = async move {
            // An expired access token revokes nothing.
            if clock::now() >= tokens.schedule.usable_until {
                let grant = supabase.refresh_grant(&tokens.refresh, address).await?;
                tokens = grant.tokens;
            }
            Ok::<_, Outage>(supabase.log_out(&tokens.access).await?)
        };
        self.background.spawn(async move {
            if let Err(outage) = log_out.await {
                tracing::info!(%outage, "a session was ended here but not at Supabase");
            }
        });
    }
}
