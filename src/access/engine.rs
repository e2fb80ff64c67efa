//! The entry to the check. It refuses terms that cannot be carried out, runs the steps in `steps.rs`,
//! and records the outcome.

use std::sync::Arc;

use tokio::time::Instant;

use super::{
    backend::Backend,
    host_fault::{HostFault, HostFaultLog},
    outcome::{Denial, DenialReason, Outcome},
    policy::{BadTerm, Policy},
    request::Request,
    rules::SiteRules,
    services::Services,
    steps::Check,
    term::TermKind,
};
use crate::infra::metrics::{Metrics, VerifyOutcome};

pub struct Engine<B = Services> {
    rules: SiteRules,
    backend: B,
    metrics: Arc<Metrics>,
    host_faults: HostFaultLog,
}

impl<B: Backend> Engine<B> {
    pub fn new(rules: SiteRules, backend: B, metrics: Arc<Metrics>) -> Self {
        Self {
            rules,
            backend,
            metrics,
            host_faults: HostFaultLog::default(),
        }
    }

    pub async fn check<'a>(&self, policy: &Policy, request: &Request<'a>) -> Outcome<'a> {
        if let Err(mistake) = self.can_carry_out(policy, request) {
            return self.refuse_terms(&mistake, request);
        }
        let started = Instant::now();

        let check = Check {
            policy,
            request,
            rules: &self.rules,
            backend: &self.backend,
        };
        let outcome = check.run().await.unwrap_or_else(Outcome::from);
        (self.metrics.verify_seconds).observe(started.elapsed().as_secs_f64());
        self.record(&outcome, request);
        if let Outcome::Denied(denial) = &outcome
            && denial.reason == DenialReason::HostNotSetUp
            && let Some(fault) = HostFault::of(policy, request, &self.rules.site)
        {
            self.host_faults.report(fault, request, started);
        }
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

    fn record(&self, outcome: &Outcome, request: &Request) {
        let count = |label: VerifyOutcome| self.metrics.verifications.count(label);
        match outcome {
            Outcome::Allowed(_) => _ = self.metrics.verifications_allowed.inc(),
            Outcome::SignIn(_) | Outcome::StepUp(_) | Outcome::Redirect(_) => {
                count(VerifyOutcome::Unauthenticated)
            }
            Outcome::Denied(Denial { reason, term }) => {
                let term = term.as_ref().map(tracing::field::display);
                tracing::debug!(id = request.id, ?reason, term, "a request is denied");
                match matches!(reason, DenialReason::OverQuota { .. }) {
                    true => count(VerifyOutcome::OverQuota),
                    false => count(VerifyOutcome::Forbidden),
                }
            }
            Outcome::ClearCookies(_) => count(VerifyOutcome::OldCookies),
            Outcome::Misconfigured => count(VerifyOutcome::BadTerms),
            Outcome::Busy => count(VerifyOutcome::Busy),
            Outcome::Unavailable(_) => count(VerifyOutcome::Unavailable),
        }
    }
}
