//! The one function in which every way in ends.

use super::{LoginContext, LoginMethod, Logins, PendingLoginId};
use crate::{
    auth::{
        local_accounts::Checked,
        session::{IssuedSession, NewSession},
    },
    domain::{
        identity::{Identity, IdentityKind},
        refusal::Refusal,
    },
    infra::{
        audit,
        db::{AuditEvent, AuditSubject},
        limits::SupabaseRateLimit,
        supabase::{CallContext, Grant},
    },
};

/// Evidence of who the visitor is, after it has been checked.
pub(super) enum Proof {
    Supabase(Box<Grant>),
    LocalAccount(Box<Checked>),
    Partner(Box<Identity>),
}

impl From<Grant> for Proof {
    fn from(grant: Grant) -> Self {
        Self::Supabase(grant.into())
    }
}

/// Where a login stands that was not refused.
pub enum LoginStep {
    /// Or given a personal token, as the session's kind says.
    SignedIn {
        session: Box<IssuedSession>,
        /// Whether the user may now choose a password without giving the current one.
        sets_password: bool,
    },
    AwaitsSecondFactor(PendingLoginId),
}

impl Logins {
    /// Gets all that could refuse or fail out of the way, before a call to `bucket` spends a proof.
    pub(super) async fn prepare_to_spend(
        &self,
        bucket: SupabaseRateLimit,
        context: &LoginContext,
    ) -> Result<CallContext, Refusal> {
        let supabase = self.parts.credentials.supabase()?;
        // Admitting the user needs the project's settings, which are kept once they are known.
        supabase.project().await?;
        supabase.reserve(&[bucket], context.actor.address).await
    }

    /// Takes a proof, or the reason why there is none, to the login's next state. `subject` is whom
    /// the audit trail names if there is no proof.
    pub(super) async fn conclude(
        &self,
        proof: Result<Proof, Refusal>,
        method: LoginMethod,
        mut subject: AuditSubject,
        context: &LoginContext,
    ) -> Result<LoginStep, Refusal> {
        let (parts, actor) = (&self.parts, &context.actor);
        let is_spent = proof.is_ok() && method.spends_proof;
        let step = match proof {
            Err(refusal) => Err(refusal),
            Ok(Proof::LocalAccount(account)) => self.admit_local(&account, context).await,
            Ok(Proof::Partner(user)) => self.open_session(*user, None, method, context).await,
            Ok(Proof::Supabase(grant)) => {
                subject = AuditSubject::new(grant.user_id(), grant.email());
                let step = self.admit(&grant, method, context).await;
                if step.is_err() {
                    parts
                        .sessions
                        .log_out_at_supabase(grant.tokens, Some(actor.address));
                }
                step
            }
        };
        parts.metrics.logins.count(match &step {
            Ok(LoginStep::SignedIn { .. }) => "succeeded",
            Ok(LoginStep::AwaitsSecondFactor(_)) => "second_factor_asked",
            Err(refusal) => refusal.name(),
        });
        match audit::if_refused(&parts.db, step, AuditEvent::LoginFailed, &subject, actor).await {
            Err(refusal) if is_spent => Err(refusal.after_proof()),
            outcome => outcome,
        }
    }

    async fn admit(
        &self,
        grant: &Grant,
        method: LoginMethod,
        context: &LoginContext,
    ) -> Result<LoginStep, Refusal> {
        self.record_sso_provider(grant, &method).await?;
        let proven = method.proven_email(grant);
        let identity = self.parts.credentials.identify(grant, proven).await?;
        if identity.second_factor || !grant.user.has_second_factor() {
            let method = self.verify_or_ask(&identity, grant, method, context);
            let method = method.await?;
            self.open_session(identity, Some(grant), method, context)
                .await
        } else if !context.reads_pages {
            Err(Refusal::SecondFactorNeeded)
        } else {
            // Another user is refused before they are asked for more.
            self.token_of_login(&identity, &method, context).await?;
            if !method.spends_proof {
                // Now, since no limit may refuse once the second factor is used.
                let limits = &self.parts.limits;
                limits.check_sessions(&identity, &context.actor).await?;
                limits
                    .count_pending_login(&identity, &context.actor)
                    .await?;
            }
            let id = self
                .begin_pending(identity, grant, method, &context.actor)
                .await?;
            Ok(LoginStep::AwaitsSecondFactor(id))
        }
    }

    async fn admit_local(
        &self,
        account: &Checked,
        context: &LoginContext,
    ) -> Result<LoginStep, Refusal> {
        let (identity, method) = (
            account.identity.clone(),
            LoginMethod::local_password(context),
        );
        let step = self.open_session(identity, None, method, context).await?;
        // An operator who changed the account just now could not yet see this session to end it.
        if let LoginStep::SignedIn { session, .. } = &step
            && self.parts.local_accounts.has_changed(account).await?
        {
            let ids = std::slice::from_ref(&session.id);
            self.parts.sessions.log_out(ids, &context.actor).await?;
            return Err(Refusal::SignInAgain);
        }
        Ok(step)
    }

    async fn open_session(
        &self,
        identity: Identity,
        grant: Option<&Grant>,
        method: LoginMethod,
        context: &LoginContext,
    ) -> Result<LoginStep, Refusal> {
        // A portal makes a new exchange each time that its page is loaded.
        let may_exceed_limit = method.spends_proof || identity.kind == IdentityKind::Partner;
        let new = NewSession {
            token: self.token_of_login(&identity, &method, context).await?,
            identity,
            tokens: grant.map(|grant| grant.tokens.clone()),
            supabase_session: grant.and_then(Grant::supabase_session),
            remember: method.remember,
            method: &method.name,
            replaces: &context.sessions,
            may_exceed_limit,
        };
        let session = self.parts.sessions.open(new, &context.actor).await?;
        if let Some((passkey, grant)) = method.passkey.as_deref().zip(grant) {
            self.record_passkey(&session.id, passkey, grant, &context.actor)
                .await?;
        }
        Ok(LoginStep::SignedIn {
            session: session.into(),
            sets_password: method.sets_password,
        })
    }
}
