//! The steps of the check, in their order.

use std::sync::Arc;

use tokio::time::Instant;
use url::Url;

use super::{
    backend::{Backend, Caller, Count, Found},
    credential::{Credential, CredentialRules, Place, Writes},
    decision::{Decision, Facts, decide},
    old_cookies, origin,
    outcome::{Allowed, Denial, DenialReason, Outcome},
    policy::{BadTerm, Policy},
    prompt::Prompt,
    request::Request,
    services::Services,
    term::TermKind,
};
use crate::{
    auth::jwt::Signer,
    domain::{
        identity::{Membership, RoleHierarchy},
        outage::Outage,
    },
    infra::{config::Site, metrics::Metrics},
};

pub struct Engine<B = Services> {
    rules: SiteRules,
    backend: B,
    metrics: Arc<Metrics>,
}

/// The settings that hold for every location.
pub struct SiteRules {
    pub site: Arc<Site>,
    pub hierarchy: RoleHierarchy,
    pub partner_origins: Vec<String>,
    /// Every location has the term `access-token`.
    pub access_token_everywhere: bool,
    /// Only if apps get the signed identity.
    pub signer: Option<Arc<Signer>>,
}

impl<B: Backend> Engine<B> {
    pub fn new(rules: SiteRules, backend: B, metrics: Arc<Metrics>) -> Self {
        Self {
            rules,
            backend,
            metrics,
        }
    }

    pub async fn check<'a>(&self, policy: &Policy, request: &Request<'a>) -> Outcome<'a> {
        if let Err(mistake) = self.can_carry_out(policy, request) {
            return self.refuse_terms(&mistake, request);
        }
        let started = Instant::now();
        let outcome = self.try_credentials(policy, request).await;
        let outcome = outcome.unwrap_or_else(Outcome::Unavailable);
        (self.metrics.verify_seconds).observe(started.elapsed().as_secs_f64());
        self.record(&outcome, request);
        outcome
    }

    /// The answer for a location whose terms do not parse, or cannot be carried out.
    pub fn refuse_terms(&self, mistake: &BadTerm, request: &Request) -> Outcome<'static> {
        tracing::error!(id = request.id, fault = %mistake, "a location's terms are refused");
        self.record(&Outcome::Misconfigured, request);
        Outcome::Misconfigured
    }

    fn can_carry_out(&self, policy: &Policy, request: &Request) -> Result<(), BadTerm> {
        policy.works_with(request.location.wiring)?;
        if policy.has(TermKind::On) && !self.backend.has_member_function() {
            let setting = "VESTIBULE_MEMBER_FUNCTION";
            return Err(BadTerm::NeedsSetting(TermKind::On, setting));
        }
        match policy.value(TermKind::Limit) {
            Some(name) if !self.backend.has_quota(name) => Err(BadTerm::UnknownQuota(name.into())),
            _ => Ok(()),
        }
    }

    /// Finds out who is asking.
    async fn try_credentials<'a>(
        &self,
        policy: &Policy,
        request: &Request<'a>,
    ) -> Result<Outcome<'a>, Outage> {
        if policy.has(TermKind::Preflight) && request.is_preflight() {
            return Ok(Outcome::Allowed(anonymous(request)));
        }
        let site = &self.rules.site;
        let (mut unverified, mut refused_link) = (None, None);
        for credential in Credential::accepted_by(policy) {
            let rules = credential.rules();
            if rules.writes == Writes::Never && !request.only_fetches() {
                continue;
            }
            let caller = match self.backend.caller(credential, policy, request).await? {
                Found::Caller(caller) if rules.proves.contains(&caller.identity().kind) => caller,
                Found::Caller(_) | Found::Nobody => continue,
                Found::Unverified(outage) => {
                    unverified = Some(outage);
                    continue;
                }
            };
            let (decision, membership) = self.judge(&rules, &caller, policy, request).await?;
            // The credential that could not be verified might have done better than this one.
            if let Some(outage) = unverified.take_if(|_| decision != Decision::Allow) {
                return Err(outage);
            }
            let outcome = match decision {
                Decision::Allow => {
                    self.allow(&rules, caller, membership, policy, request)
                        .await?
                }
                Decision::StepUp => Outcome::StepUp(Prompt::to_step_up(policy, request, site)),
                Decision::Deny(denial) => Outcome::Denied(denial),
            };
            // A link whose maker is refused must not shut out a holder who is signed in.
            if rules.place != Place::Url || matches!(outcome, Outcome::Allowed(_)) {
                return Ok(outcome);
            }
            refused_link = Some(Box::new(outcome));
        }
        match (unverified, refused_link) {
            (Some(outage), _) => Err(outage),
            (None, Some(outcome)) => Ok(*outcome),
            (None, None) => Ok(self.without_caller(policy, request)),
        }
    }

    /// Decides whether this caller may pass. Under `on=` it also gives their role on the resource.
    async fn judge(
        &self,
        credential: &CredentialRules,
        caller: &Caller,
        policy: &Policy,
        request: &Request<'_>,
    ) -> Result<(Decision, Option<Box<Membership>>), Outage> {
        // Also under `optional`: without its identity, the request would still carry the app's cookies.
        if origin::is_foreign_write(
            credential.writes,
            policy,
            request,
            &self.rules.site,
            &self.rules.partner_origins,
        ) {
            let denial = Denial {
                reason: DenialReason::ForeignOrigin,
                term: policy.get(TermKind::Origin).cloned(),
            };
            return Ok((Decision::Deny(denial), None));
        }
        let (caller, mut membership) = (caller.identity(), None);
        if let Some(resource) = policy
            .value(TermKind::On)
            .and_then(|kind| request.resource(kind))
        {
            let role = self.backend.role_on(&resource, caller.user_id).await?;
            membership = role.map(|role| Box::new(Membership { resource, role }));
        }
        let facts = Facts {
            caller,
            resource_role: membership.as_ref().map(|membership| &*membership.role),
            request,
            hierarchy: &self.rules.hierarchy,
        };
        Ok((decide(policy, &facts), membership))
    }

    /// The last steps for a caller who meets the terms: the previous user's cookies, the signed
    /// identity and the quota.
    async fn allow<'a>(
        &self,
        credential: &CredentialRules,
        caller: Caller,
        membership: Option<Box<Membership>>,
        policy: &Policy,
        request: &Request<'a>,
    ) -> Result<Outcome<'a>, Outage> {
        let SiteRules { site, signer, .. } = &self.rules;
        if let Some(generation) = old_cookies::due(request, site, true) {
            return Ok(Outcome::ClearCookies(generation));
        }
        let mut allowed = anonymous(request);
        // A host that is not the site's gets no signed identity, or any name could be the audience.
        if let Some(signer) = signer
            && let Some(host) = request.origin(site).as_ref().and_then(Url::host_str)
        {
            allowed.signed_identity = Some(signer.sign(&caller.headers, host.to_owned())?);
        }
        if let Some(term) = policy.get(TermKind::Limit) {
            let counting = self
                .backend
                .count(term.value(), caller.identity().user_id, request);
            // Boxed, so that the future of every request does not carry this one.
            match Box::pin(counting).await? {
                Count::Within { receipt } => allowed.receipt = receipt,
                Count::Beyond { retry_after } => {
                    return Ok(Outcome::Denied(Denial {
                        reason: DenialReason::OverQuota { retry_after },
                        term: Some(term.clone()),
                    }));
                }
            }
        }
        let with_access_token =
            self.rules.access_token_everywhere || policy.has(TermKind::AccessToken);
        let is_in_header = matches!(credential.place, Place::Bearer | Place::Basic);
        allowed.remove_authorization |= is_in_header && !with_access_token;
        Ok(Outcome::Allowed(Allowed {
            caller: Some(caller),
            membership,
            with_access_token,
            ..allowed
        }))
    }

    fn without_caller<'a>(&self, policy: &Policy, request: &Request<'a>) -> Outcome<'a> {
        let site = &self.rules.site;
        if !policy.has(TermKind::Optional) {
            return match Prompt::to_sign_in(policy, request, site) {
                Some(prompt) => Outcome::SignIn(prompt),
                None => Outcome::Denied(Denial {
                    reason: DenialReason::HostNotSetUp,
                    term: policy.get(TermKind::Host).cloned(),
                }),
            };
        }
        match old_cookies::due(request, site, false) {
            Some(generation) => Outcome::ClearCookies(generation),
            None => Outcome::Allowed(anonymous(request)),
        }
    }

    fn record(&self, outcome: &Outcome, request: &Request) {
        let count = |label| self.metrics.verifications.count(label);
        match outcome {
            Outcome::Allowed(_) => _ = self.metrics.verifications_allowed.inc(),
            Outcome::SignIn(_) | Outcome::StepUp(_) => count("unauthenticated"),
            Outcome::Denied(Denial { reason, term }) => {
                let term = term.as_ref().map(tracing::field::display);
                tracing::debug!(id = request.id, ?reason, term, "a request is denied");
                let is_over_quota = matches!(reason, DenialReason::OverQuota { .. });
                count(if is_over_quota {
                    "over_quota"
                } else {
                    "forbidden"
                });
            }
            Outcome::ClearCookies(_) => count("old_cookies"),
            Outcome::Misconfigured => count("bad_terms"),
            Outcome::Unavailable(_) => count("unavailable"),
        }
    }
}

/// Lets a request pass without an identity. A token of ours is kept from the app all the same.
fn anonymous(request: &Request) -> Allowed {
    Allowed {
        remove_authorization: request.headers.holds_our_token(),
        ..Allowed::default()
    }
}
