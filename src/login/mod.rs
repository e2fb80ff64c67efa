//! Logging in, as a small state machine. Every way in ends in [`Logins::conclude`], so none can
//! skip the second factor, the list of mail domains, the limit on sessions or the audit trail.
//!
//! ```text
//! password ─────────┐
//! mailed link, code ├─► conclude ─┬─► signed in
//! social provider ──┘      ▲      ├─► refused
//!                          │      └─► pending (five minutes, no session)
//!                          └── authenticator code ──┘
//! ```

mod factors;
mod mail;
mod password;
mod pending;
mod refusal;
mod totp;

use std::{sync::Arc, time::Duration};

pub use factors::Factors;
pub use password::Warrant;
pub use pending::{Pending, Ticket};
pub use refusal::Refusal;
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use crate::{
    access::{Identity, Kind},
    accounts::{Accounts, Checked},
    config::JourneySettings,
    db::{Actor, Db, Event},
    keyring::Keyring,
    limits::{Guess, Limits},
    metrics::Metrics,
    outage::Outage,
    session::{Identifier, Lifetime, Opening, SessionId, Sessions},
    supabase::{Grant, LinkKind, Supabase, Tokens},
    tasks::Background,
};

/// The browser that is logging in.
pub struct Visitor {
    pub actor: Actor,
    /// The sessions that it holds, which a login ends.
    pub sessions: Vec<SessionId>,
    pub wants_remembering: bool,
    /// A JSON client cannot be led to a second step.
    pub reads_pages: bool,
}

/// A user who is signed in, and the session that says so.
pub struct Member {
    pub session: SessionId,
    pub identity: Identity,
    pub actor: Actor,
}

/// What a visitor has shown.
enum Proof {
    Supabase(Box<Grant>),
    LocalAccount(Box<Checked>),
}

impl From<Grant> for Proof {
    fn from(grant: Grant) -> Self {
        Self::Supabase(grant.into())
    }
}

/// How a login began. It lasts through the second step, inside the pending login.
#[derive(Serialize, Deserialize)]
pub struct Way {
    /// For the audit trail.
    method: String,
    /// Whether the mail that it began with lets the user choose a password.
    sets_password: bool,
    remember: bool,
}

impl Way {
    fn new(method: impl Into<String>, visitor: &Visitor) -> Self {
        Self {
            method: method.into(),
            sets_password: false,
            remember: visitor.wants_remembering,
        }
    }

    pub fn social(provider: &str, visitor: &Visitor) -> Self {
        Self::new(format!("social {provider}"), visitor)
    }

    pub fn mail(kind: LinkKind, visitor: &Visitor) -> Self {
        Self {
            sets_password: matches!(kind, LinkKind::Recovery | LinkKind::Invitation),
            ..Self::new(mail::name_of(kind), visitor)
        }
    }
}

/// Where a login stands that was not refused.
pub enum Step {
    SignedIn(Box<SignedIn>),
    AwaitsSecondFactor(Ticket),
}

pub struct SignedIn {
    pub id: SessionId,
    pub identity: Identity,
    /// How long the cookie lasts, if it outlives the browser.
    pub remembered_for: Option<Duration>,
    pub sets_password: bool,
}

pub struct Logins {
    pub db: Db,
    pub supabase: Option<Arc<Supabase>>,
    pub accounts: Accounts,
    pub identifier: Arc<Identifier>,
    pub sessions: Arc<Sessions>,
    pub limits: Limits,
    pub lifetime: Lifetime,
    pub settings: JourneySettings,
    pub keyring: Arc<Keyring>,
    pub background: Background,
    pub metrics: Arc<Metrics>,
}

/// Whom an audit row is about, as far as that is known.
#[derive(Default)]
struct Subject {
    user_id: Option<Uuid>,
    email: Option<String>,
}

impl Subject {
    fn new(user_id: Option<Uuid>, email: Option<&str>) -> Self {
        Self {
            user_id,
            email: email.map(String::from),
        }
    }
}

impl From<&Identity> for Subject {
    fn from(user: &Identity) -> Self {
        Self::new(Some(user.user_id), Some(&user.email))
    }
}

impl Logins {
    /// Takes a checked proof, or the reason why there is none, to its next state.
    async fn conclude(
        &self,
        proof: Result<Proof, Refusal>,
        way: Way,
        mut subject: Subject,
        visitor: &Visitor,
    ) -> Result<Step, Refusal> {
        let step = match proof {
            Err(refusal) => Err(refusal),
            Ok(Proof::LocalAccount(account)) => self.admit_local(&account, visitor).await,
            Ok(Proof::Supabase(grant)) => {
                subject = Subject::new(grant.user_id(), grant.email());
                let step = self.admit(&grant, way, visitor).await;
                if step.is_err() {
                    self.sessions
                        .give_back(grant.tokens, Some(visitor.actor.address));
                }
                step
            }
        };
        self.metrics.logins.count(match &step {
            Ok(Step::SignedIn(_)) => "succeeded",
            Ok(Step::AwaitsSecondFactor(_)) => "second_factor_asked",
            Err(refusal) => refusal.name(),
        });
        self.audited("login_failed", step, &subject, &visitor.actor)
            .await
    }

    async fn admit(&self, grant: &Grant, way: Way, visitor: &Visitor) -> Result<Step, Refusal> {
        let identity = self.identify(grant).await?;
        if identity.second_factor || !grant.user.has_second_factor() {
            self.open(identity, Some(grant), way, visitor).await
        } else if !visitor.reads_pages {
            Err(Refusal::SecondFactorNeeded)
        } else {
            let ticket = self.suspend(identity, grant, way, &visitor.actor).await?;
            Ok(Step::AwaitsSecondFactor(ticket))
        }
    }

    async fn admit_local(&self, account: &Checked, visitor: &Visitor) -> Result<Step, Refusal> {
        let way = Way::new("local password", visitor);
        let step = self
            .open(account.identity.clone(), None, way, visitor)
            .await?;
        // An operator who changed the account just now could not yet see this session to end it.
        if let Step::SignedIn(new) = &step
            && self.accounts.has_changed(account).await?
        {
            let ids = std::slice::from_ref(&new.id);
            self.sessions.log_out(ids, &visitor.actor).await?;
            return Err(Refusal::SignInAgain);
        }
        Ok(step)
    }

    async fn identify(&self, grant: &Grant) -> Result<Identity, Refusal> {
        let identity = self.identifier.of_grant(grant, self.supabase()?).await?;
        identity.ok_or(Refusal::NotAdmitted)
    }

    async fn open(
        &self,
        identity: Identity,
        grant: Option<&Grant>,
        way: Way,
        visitor: &Visitor,
    ) -> Result<Step, Refusal> {
        let remembered_for = self.settings.remember_me.filter(|_| way.remember);
        let opening = Opening {
            identity: identity.clone(),
            tokens: grant.map(|grant| grant.tokens.clone()),
            supabase_session: grant.and_then(Grant::supabase_session),
            lifetime: remembered_for.map_or(self.lifetime, Lifetime::remembered),
            method: &way.method,
            replaces: &visitor.sessions,
        };
        Ok(Step::SignedIn(Box::new(SignedIn {
            id: self.sessions.open(opening, &visitor.actor).await?,
            identity,
            remembered_for,
            sets_password: way.sets_password,
        })))
    }

    /// Audits a refusal as `event`. Successes and lock-outs are audited where they are stored.
    async fn audited<T>(
        &self,
        event: &'static str,
        outcome: Result<T, Refusal>,
        subject: &Subject,
        actor: &Actor,
    ) -> Result<T, Refusal> {
        if let Err(refusal) = &outcome
            && refusal.judges_the_visitor()
        {
            self.record(event, refusal.name(), subject, actor).await?;
        }
        outcome
    }

    async fn record(
        &self,
        name: &'static str,
        detail: &str,
        subject: &Subject,
        actor: &Actor,
    ) -> Result<(), Outage> {
        let event = Event {
            name,
            user_id: subject.user_id,
            email: subject.email.as_deref(),
            detail,
        };
        Ok(self.db.record_event(event, actor).await?)
    }

    /// Keeps a guess counted only if someone looked at it and said no. The refund is not waited
    /// for, or a silent Postgres would hold the request up twice.
    fn settle<T>(&self, guess: Guess, outcome: &Result<T, Refusal>) {
        if !outcome.as_ref().is_err_and(Refusal::judges_the_visitor) {
            let limits = self.limits.clone();
            self.background
                .spawn(async move { limits.refund(guess).await });
        }
    }

    pub fn supabase(&self) -> Result<&Arc<Supabase>, Refusal> {
        self.supabase.as_ref().ok_or(Refusal::NotOffered)
    }

    async fn tokens_of(&self, member: &Member) -> Result<Tokens, Refusal> {
        member.needs_supabase_account()?;
        let tokens = self.sessions.tokens_of(&member.session).await?;
        tokens.ok_or(Refusal::SignInAgain)
    }
}

impl Member {
    pub fn is_local(&self) -> bool {
        self.identity.kind != Kind::SupabaseSession
    }

    pub fn needs_supabase_account(&self) -> Result<(), Refusal> {
        if self.is_local() {
            Err(Refusal::LocalAccount)
        } else {
            Ok(())
        }
    }
}
