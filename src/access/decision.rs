//! Whether a caller meets a location's terms. This is a pure function of its arguments.

use super::{
    outcome::{Denial, DenialReason},
    policy::Policy,
    request::Request,
    term::{Restriction, Term, TermKind},
};
use crate::domain::{
    email::domain_of,
    identity::{Identity, RoleHierarchy},
};

#[derive(Debug, PartialEq)]
pub enum Decision {
    Allow,
    /// Only a second factor is missing, and the user can give one.
    StepUp,
    Deny(Denial),
}

/// All that the terms are judged against.
pub struct Facts<'a> {
    pub caller: &'a Identity,
    /// The caller's role on the resource that `on=` is about, if they have one.
    pub resource_role: Option<&'a str>,
    pub request: &'a Request<'a>,
    pub hierarchy: &'a RoleHierarchy,
}

pub fn decide(policy: &Policy, facts: &Facts) -> Decision {
    let (caller, request) = (facts.caller, facts.request);
    if caller.kind.abilities().only_reads && request.writes() && !policy.has(TermKind::ReadByPost) {
        return Decision::Deny(DenialReason::ReadOnly.by(TermKind::ReadByPost, policy));
    }
    let terms = policy.terms().iter();
    let failures = terms.filter_map(|term| Some((term.kind(), judge(term, policy, facts).err()?)));
    match failures.min_by_key(|&(kind, _)| kind) {
        None => Decision::Allow,
        Some((TermKind::Mfa, _)) if caller.kind.abilities().can_step_up => Decision::StepUp,
        Some((kind, reason)) => Decision::Deny(reason.by(kind, policy)),
    }
}

fn judge(term: &Term, policy: &Policy, facts: &Facts) -> Result<(), DenialReason> {
    let (caller, request) = (facts.caller, facts.request);
    let require = |is_met: bool| is_met.then_some(()).ok_or(DenialReason::NotAllowed);
    let mut values = term.alternatives();
    let Some(restriction) = term.kind().restriction() else {
        return Ok(());
    };
    match restriction {
        Restriction::Group => {
            require(values.any(|group| caller.groups.iter().any(|own| *own == group)))
        }
        Restriction::Domain => {
            let own = caller.proven_email().and_then(domain_of);
            require(own.is_some_and(|own| values.any(|domain| own.eq_ignore_ascii_case(&domain))))
        }
        Restriction::Tenant => {
            require(values.any(|tenant| caller.tenant.as_deref() == Some(&tenant)))
        }
        Restriction::Membership => (facts.resource_role.map(drop)).ok_or(DenialReason::NotAMember),
        Restriction::RoleToWrite if !request.writes() => Ok(()),
        Restriction::RoleToDelete if !request.deletes() => Ok(()),
        Restriction::Role | Restriction::RoleToWrite | Restriction::RoleToDelete => {
            judge_role(term, policy, facts)
        }
        Restriction::SecondFactor => require(caller.second_factor),
        // The engine counts last, so that only an allowed request uses up the quota.
        Restriction::Quota => Ok(()),
    }
}

/// Under `on=`, the role on the resource takes the place of the role on the site.
fn judge_role(term: &Term, policy: &Policy, facts: &Facts) -> Result<(), DenialReason> {
    let (held, too_low) = match policy.has(TermKind::On) {
        true => (facts.resource_role, DenialReason::RoleTooLow),
        false => (Some(facts.caller.role.as_str()), DenialReason::NotAllowed),
    };
    let mut needed = term.alternatives();
    let reaches = |held| needed.any(|needed| facts.hierarchy.reaches(held, &needed));
    held.is_some_and(reaches).then_some(()).ok_or(too_low)
}
