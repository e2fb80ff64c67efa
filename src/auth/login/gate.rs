//! The gate, in which every login method ends. It looks up what `decision` needs to know, and
//! carries out what that decides.

use super::{
    LoginContext, LoginMethod, Logins, PendingLoginId,
    decision::{LoginFacts, NextStep, sso_provider},
    state::LoginState,
};
use crate::{
    auth::{
        local_accounts::CheckedAccount,
        session::{IssuedSession, NewSession},
    },
    domain::{
        identity::Identity,
        refusal::{GuessCount, Refusal},
    },
    infra::{
        audit, clock,
        db::{Actor, AuditEvent, AuditSubject},
        limits::SupabaseRateLimit,
        metrics::LoginOutcome,
        supabase::{CallContext, Grant},
    },
};

/// Evidence of who the visitor is, after it has been checked.
pub(super) enum Proof {
    Supabase(Box<Grant>),
    LocalAccount(Box<CheckedAccount>),
    Partner(Box<Identity>),
}

impl From<Grant> for Proof {
    fn from(grant: Grant) -> Self {
        Self::Supabase(grant.into())
    }
}

/// Where a login stands that was not refused.
pub enum LoginStep {
    /// The user has a new session, or a personal token if the session's kind says so.
    SignedIn {
        session: Box<IssuedSession>,
        /// Whether the user may now choose a password without giving the current one.
        sets_password: bool,
    },
    AwaitsSecondFactor(PendingLoginId),
}

impl Logins {
    /// Does everything that could refuse or fail, before a call under `limit` spends a proof.
    pub(super) async fn prepare_to_spend(
        &self,
        limit: SupabaseRateLimit,
        context: &LoginContext,
    ) -> Result<CallContext, Refusal> {
        let supabase = self.credentials.supabase()?;
        // Admitting the user needs the project's settings, which are kept once they are known.
        supabase.project().await?;
        supabase.reserve(&[limit], context.actor.address).await
    }

    /// Takes a proof, or the reason why there is none, to the login's next state. `subject` is whom
    /// the audit trail names if there is no proof.
    pub(super) async fn conclude(
        &self,
        proof: Result<Proof, Refusal>,
        login: LoginState,
        mut subject: AuditSubject,
        context: &LoginContext,
    ) -> Result<LoginStep, Refusal> {
        let actor = &context.actor;
        let is_spent = proof.is_ok() && login.rules().spends_proof;
        let completed = login.clone();
        let step = match proof {
            Err(refusal) => Err(refusal),
            Ok(Proof::LocalAccount(account)) => self.admit_local(&account, context).await,
            Ok(Proof::Partner(user)) => self.admit(*user, None, login, context).await,
            Ok(Proof::Supabase(grant)) => {
                subject = AuditSubject::new(grant.user_id(), grant.email());
                let step = self.admit_grant(&grant, login, context).await;
                if step.is_err() {
                    self.discard(*grant, context);
                }
                step
            }
        };
        self.metrics.logins.count(match &step {
            Ok(LoginStep::SignedIn { .. }) => LoginOutcome::SUCCEEDED,
            Ok(LoginStep::AwaitsSecondFactor(_)) => LoginOutcome::SECOND_FACTOR_ASKED,
            Err(refusal) => LoginOutcome::refused(refusal),
        });
        if let Ok(LoginStep::SignedIn { session, .. }) = &step {
            self.refund_ip_address(&completed, &session.identity, actor.address)
                .await;
        }
        match self.audit_if_refused(step, &subject, actor).await {
            Err(refusal) if is_spent => Err(refusal.after_proof()),
            outcome => outcome,
        }
    }

    /// A lock-out bounds the audit rows of wrong guesses. Those of right ones have a count instead.
    async fn audit_if_refused(
        &self,
        step: Result<LoginStep, Refusal>,
        subject: &AuditSubject,
        actor: &Actor,
    ) -> Result<LoginStep, Refusal> {
        let is_counted = |refusal: &Refusal| refusal.consequences().guess == GuessCount::Counted;
        if step.as_ref().is_err_and(is_counted) && !self.limits.count_refused_login(actor).await? {
            return step;
        }
        audit::if_refused(&self.db, step, AuditEvent::LoginFailed, subject, actor).await
    }

    /// The site's rules on who may get in apply to Supabase's users, so these are identified first.
    async fn admit_grant(
        &self,
        grant: &Grant,
        login: LoginState,
        context: &LoginContext,
    ) -> Result<LoginStep, Refusal> {
        if let Some((domain, provider)) = sso_provider(&login, grant.sso_account().as_ref())? {
            self.db.record_sso_provider(domain, provider).await?;
        }
        let proven = login.proven_email(grant.email());
        let user = self.credentials.identify(grant, proven).await?;
        self.admit(user, Some(grant), login, context).await
    }

    async fn admit_local(
        &self,
        account: &CheckedAccount,
        context: &LoginContext,
    ) -> Result<LoginStep, Refusal> {
        let login = LoginState::new(LoginMethod::LocalPassword, context);
        let user = account.identity.clone();
        let step = self.admit(user, None, login, context).await?;
        // An operator who changed the account just now could not yet see this session to end it.
        if self.local_accounts.has_changed(account).await? {
            return self.take_back(step, context).await;
        }
        Ok(step)
    }

    async fn admit(
        &self,
        user: Identity,
        grant: Option<&Grant>,
        login: LoginState,
        context: &LoginContext,
    ) -> Result<LoginStep, Refusal> {
        let actor = &context.actor;
        let facts = self.look_up_facts(&user, grant, &login, context).await?;
        let (token, sets_password) = match facts.decide(clock::now())? {
            NextStep::AskForSecondFactor => {
                let grant = grant.ok_or(Refusal::SecondFactorNeeded)?;
                // The limits are checked now, since none may refuse once the second factor is spent.
                if login.rules().is_limited {
                    self.limits
                        .check_sessions(&user, facts.is_for_token(), actor)
                        .await?;
                    self.limits.count_pending_login(&user, actor).await?;
                }
                let id = self.begin_pending(user, grant, login, actor).await?;
                return Ok(LoginStep::AwaitsSecondFactor(id));
            }
            NextStep::VerifyEmailAndOpenSession => {
                let how = "password of the sign-up";
                let verified = self.db.verify_email(user.user_id, &user.email, how, actor);
                verified.await?;
                (None, false)
            }
            NextStep::OpenSession => (None, false),
            NextStep::OpenSessionToSetPassword => (None, true),
            NextStep::IssuePersonalToken => (context.token.as_ref(), false),
        };
        let new = NewSession {
            token,
            identity: user,
            tokens: grant.map(|grant| grant.tokens.clone()),
            supabase_session: grant.and_then(Grant::supabase_session),
            remember: login.remember,
            method: &login.audit_name(),
            replaces: &context.sessions,
            may_exceed_limit: !login.rules().is_limited,
        };
        let session = Box::new(self.sessions.open(new, actor).await?);
        if let Some((passkey, grant)) = login.method.passkey().zip(grant) {
            self.record_passkey(&session.id, passkey, grant, actor)
                .await?;
        }
        Ok(LoginStep::SignedIn {
            session,
            sets_password,
        })
    }

    async fn look_up_facts<'a>(
        &self,
        user: &'a Identity,
        grant: Option<&Grant>,
        login: &'a LoginState,
        context: &'a LoginContext,
    ) -> Result<LoginFacts<'a>, Refusal> {
        let mut facts = LoginFacts {
            login,
            user,
            second_factor_due: grant.is_some_and(|it| it.user.is_second_factor_due(user)),
            reads_pages: context.reads_pages,
            wants_token: context.token.is_some(),
            sign_up: context.sign_up.as_ref(),
            signed_in_as: None,
            email_verified: false,
        };
        if facts.is_for_token() {
            let found = self.sessions.find_among(&context.sessions).await?;
            facts.signed_in_as = found.map(|(_, session)| session.identity().user_id);
        }
        if let Some(grant) = grant.filter(|_| facts.needs_verified_email()) {
            let verified = self.credentials.is_email_verified(user, &grant.user);
            facts.email_verified = verified.await?;
        }
        Ok(facts)
    }

    /// Ends the session that `step` has just opened, after a revocation that could not yet see it.
    pub(super) async fn take_back(
        &self,
        step: LoginStep,
        context: &LoginContext,
    ) -> Result<LoginStep, Refusal> {
        let LoginStep::SignedIn { session, .. } = &step else {
            return Ok(step);
        };
        let ids = std::slice::from_ref(&session.id);
        self.sessions.log_out(ids, &context.actor).await?;
        Err(Refusal::SignInAgain)
    }

    /// Ends the Supabase session of a grant that signs nobody in here.
    pub(super) fn discard(&self, grant: Grant, context: &LoginContext) {
        let client = Some(context.actor.address);
        self.sessions.log_out_at_supabase(grant.tokens, client);
    }
}
