//! The steps of one check, in their order.

use url::Url;

use super::{
    backend::{Backend, Caller, Count, Found},
    credential::{Credential, CredentialPlace, CredentialRules, Writes},
    decision::{Decision, Facts, decide},
    old_cookies, origin,
    outcome::{Allowed, DenialReason, Outcome},
    policy::Policy,
    prompt::Prompt,
    request::Request,
    rules::SiteRules,
    term::{Caching, TermKind},
};
use crate::domain::{identity::Membership, outage::Outage};

pub struct Check<'c, 'r, B> {
    pub policy: &'c Policy,
    pub request: &'c Request<'r>,
    pub rules: &'c SiteRules,
    pub backend: &'c B,
}

impl<'r, B: Backend> Check<'_, 'r, B> {
    /// Tries each credential that the location accepts, and answers for the first good one.
    pub async fn run(&self) -> Result<Outcome<'r>, Outage> {
        let (policy, request) = (self.policy, self.request);
        if policy.has(TermKind::Preflight) && request.is_preflight() {
            return Ok(Outcome::Allowed(Allowed::without_identity(request)));
        }
        let (mut unverified, mut refused_link) = (None, None);
        for credential in Credential::accepted_by(policy) {
            let caller = match self.find(credential).await? {
                Found::Caller(caller) => caller,
                Found::LinkTo(url) => return Ok(Outcome::Redirect(url)),
                Found::Nobody => continue,
                Found::CannotTell(outage) => {
                    unverified = Some(outage);
                    continue;
                }
            };
            let outcome = self.answer(credential, caller, unverified.as_ref()).await?;
            // A link whose maker is refused must not shut out a holder who is signed in.
            if credential != Credential::SharedLink || matches!(outcome, Outcome::Allowed(_)) {
                return Ok(outcome);
            }
            refused_link = Some(Box::new(outcome));
        }
        match (unverified, refused_link) {
            (Some(outage), _) => Err(outage),
            (None, Some(outcome)) => Ok(*outcome),
            (None, None) => Ok(self.answer_without_caller()),
        }
    }

    async fn find(&self, credential: Credential) -> Result<Found, Outage> {
        let CredentialRules { writes, proves, .. } = credential.rules();
        if writes == Writes::Never && !self.request.only_fetches() {
            return Ok(Found::Nobody);
        }
        let found = self.backend.caller(credential, self.policy, self.request);
        Ok(match found.await? {
            Found::Caller(caller) if !proves.contains(&caller.identity().kind) => Found::Nobody,
            found
            @ (Found::Caller(_) | Found::LinkTo(_) | Found::Nobody | Found::CannotTell(_)) => found,
        })
    }

    /// `unverified` is the outage that kept an earlier credential from being verified.
    async fn answer(
        &self,
        credential: Credential,
        caller: Caller,
        unverified: Option<&Outage>,
    ) -> Result<Outcome<'r>, Outage> {
        let (policy, request, rules) = (self.policy, self.request, self.rules);
        let CredentialRules { writes, place, .. } = credential.rules();
        let mut membership = None;
        let decision = match origin::check(writes, policy, request, rules) {
            Err(denial) => Decision::Deny(denial),
            Ok(()) => {
                membership = self.membership(&caller).await?;
                let facts = Facts {
                    caller: caller.identity(),
                    resource_role: membership.as_ref().map(|membership| &*membership.role),
                    request,
                    hierarchy: &rules.hierarchy,
                };
                decide(policy, &facts)
            }
        };
        match (decision, unverified) {
            (Decision::Allow, _) => {
                let mut outcome = self.allow(place, caller, membership).await?;
                if let Outcome::Allowed(allowed) = &mut outcome {
                    allowed.is_reusable = unverified.is_none() && self.is_reusable();
                }
                Ok(outcome)
            }
            // The earlier credential might have done better than this one.
            (_, Some(outage)) => Err(outage.clone()),
            (Decision::StepUp, None) => {
                let prompt = Prompt::to_step_up(policy, request, &rules.site);
                Ok(Outcome::StepUp(prompt))
            }
            (Decision::Deny(denial), None) => Ok(Outcome::Denied(denial)),
        }
    }

    /// The cache's key leaves out the URL, so nothing that was judged by the URL can be reused.
    fn is_reusable(&self) -> bool {
        let mut terms = self.policy.terms().iter();
        terms.all(|term| term.kind().caching() == Caching::Allowed)
            && !old_cookies::depends_on_path(self.request, &self.rules.site)
    }

    /// The caller's role on the resource that `on=` is about.
    async fn membership(&self, caller: &Caller) -> Result<Option<Box<Membership>>, Outage> {
        let kind = self.policy.value(TermKind::On);
        let Some(resource) = kind.and_then(|kind| self.request.resource(kind)) else {
            return Ok(None);
        };
        let user = caller.identity().user_id;
        let role = self.backend.role_on(&resource, user).await?;
        Ok(role.map(|role| Box::new(Membership { resource, role })))
    }

    /// The last steps for a caller who meets the terms: the previous user's cookies, the signed
    /// identity and the quota.
    async fn allow(
        &self,
        place: CredentialPlace,
        caller: Caller,
        membership: Option<Box<Membership>>,
    ) -> Result<Outcome<'r>, Outage> {
        let (policy, request, rules) = (self.policy, self.request, self.rules);
        if let Some(generation) = old_cookies::due(request, &rules.site, Some(&caller)) {
            return Ok(Outcome::ClearCookies(generation));
        }
        let mut allowed = Allowed::without_identity(request);
        // A host that is not the site's gets no signed identity, or any name could be the audience.
        if let Some(signer) = &rules.signer
            && let Some(host) = request.origin(&rules.site).as_ref().and_then(Url::host_str)
        {
            allowed.signed_identity = Some(signer.sign(&caller.headers, host.to_owned())?);
        }
        if let Some(quota) = policy.value(TermKind::Limit) {
            // Boxed, so that the future of every request does not carry this one.
            let count = self
                .backend
                .count(quota, caller.identity().user_id, request);
            match Box::pin(count).await? {
                Count::Within { receipt } => allowed.receipt = receipt,
                Count::Beyond { retry_after } => {
                    let reason = DenialReason::OverQuota { retry_after };
                    return Ok(Outcome::Denied(reason.by(TermKind::Limit, policy)));
                }
            }
        }
        allowed.with_access_token =
            rules.access_token_everywhere || policy.has(TermKind::AccessToken);
        allowed.remove_authorization |= match place {
            CredentialPlace::Bearer | CredentialPlace::Basic => !allowed.with_access_token,
            CredentialPlace::Url | CredentialPlace::Cookie => false,
        };
        (allowed.caller, allowed.membership) = (Some(caller), membership);
        Ok(Outcome::Allowed(allowed))
    }

    fn answer_without_caller(&self) -> Outcome<'r> {
        let (policy, request, site) = (self.policy, self.request, &self.rules.site);
        if !policy.has(TermKind::Optional) {
            let no_hand_over = || DenialReason::HostNotSetUp.by(TermKind::Host, policy);
            let prompt = Prompt::to_sign_in(policy, request, site);
            return prompt.map_or_else(|| Outcome::Denied(no_hand_over()), Outcome::SignIn);
        }
        match old_cookies::due(request, site, None) {
            Some(generation) => Outcome::ClearCookies(generation),
            None => Outcome::Allowed(Allowed::without_identity(request)),
        }
    }
}
