//! Logging in. Every way in ends in [`Logins::conclude`], so none can skip the second factor, the
//! limit on sessions or the audit trail.

mod password;
mod refusal;

use std::sync::Arc;

pub use refusal::Refusal;
use uuid::Uuid;

use crate::{
    access::Identity,
    accounts::Accounts,
    db::{Actor, Db, Event},
    limits::Limits,
    metrics::Metrics,
    session::{Identifier, Lifetime, Opening, SessionId, Sessions},
    supabase::{Grant, Supabase},
};

/// The browser that is logging in.
pub struct Visitor {
    pub actor: Actor,
    /// The sessions that it holds, which a login ends.
    pub sessions: Vec<SessionId>,
}

/// What a visitor has shown.
enum Proof {
    Supabase(Box<Grant>),
    LocalAccount(Identity),
}

pub struct SignedIn {
    pub id: SessionId,
    pub identity: Identity,
}

pub struct Logins {
    pub db: Db,
    pub supabase: Option<Arc<Supabase>>,
    pub accounts: Accounts,
    pub identifier: Arc<Identifier>,
    pub sessions: Arc<Sessions>,
    pub limits: Limits,
    pub lifetime: Lifetime,
    pub metrics: Arc<Metrics>,
}

impl Logins {
    async fn conclude(
        &self,
        proof: Proof,
        method: &str,
        visitor: &Visitor,
    ) -> Result<SignedIn, Refusal> {
        let grant = match proof {
            Proof::LocalAccount(identity) => {
                return self.open(identity, None, "local password", visitor).await;
            }
            Proof::Supabase(grant) => grant,
        };
        let outcome = match self.admit(&grant).await {
            Ok(identity) => self.open(identity, Some(&grant), method, visitor).await,
            Err(refusal) => Err(refusal),
        };
        if outcome.is_err() {
            self.sessions
                .give_back(grant.tokens, Some(visitor.actor.address));
        }
        outcome
    }

    async fn admit(&self, grant: &Grant) -> Result<Identity, Refusal> {
        let supabase = self.supabase.as_ref().ok_or(Refusal::NotAdmitted)?;
        let identity = self
            .identifier
            .of_grant(grant, supabase)
            .await?
            .ok_or(Refusal::NotAdmitted)?;
        if grant.user.has_second_factor() && !identity.second_factor {
            return Err(Refusal::SecondFactorNeeded);
        }
        Ok(identity)
    }

    async fn open(
        &self,
        identity: Identity,
        grant: Option<&Grant>,
        method: &str,
        visitor: &Visitor,
    ) -> Result<SignedIn, Refusal> {
        let opening = Opening {
            identity: identity.clone(),
            tokens: grant.map(|grant| grant.tokens.clone()),
            supabase_session: grant.and_then(Grant::supabase_session),
            lifetime: self.lifetime,
            method,
            replaces: &visitor.sessions,
        };
        Ok(SignedIn {
            id: self.sessions.open(opening, &visitor.actor).await?,
            identity,
        })
    }

    /// Counts an outcome, and audits a refusal. Successes and lock-outs are audited where they are stored.
    async fn record<T>(
        &self,
        outcome: Result<T, Refusal>,
        user: (Option<Uuid>, Option<&str>),
        actor: &Actor,
    ) -> Result<T, Refusal> {
        self.metrics
            .logins
            .count(outcome.as_ref().map_or_else(Refusal::name, |_| "succeeded"));
        if let Err(refusal) = &outcome
            && refusal.judges_the_visitor()
        {
            let event = Event {
                name: "login_failed",
                user_id: user.0,
                email: user.1,
                detail: refusal.name(),
            };
            self.db
                .record_event(event, actor)
                .await
                .map_err(|error| Refusal::Outage(error.into()))?;
        }
        outcome
    }
}
