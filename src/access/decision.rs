//! Whether a caller meets a location's terms.

use super::{Identity, Kind, Ladder, Terms};
use crate::email::domain_of;

/// What the terms need to know about the request.
#[derive(Debug, Clone, Copy)]
pub struct Visit {
    pub writes: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Decision {
    Allow,
    SignIn,
    /// Only a second factor is missing.
    StepUp,
    Forbid,
}

pub fn decide(terms: &Terms, caller: Option<&Identity>, visit: Visit, ladder: &Ladder) -> Decision {
    let Some(caller) = caller else {
        return if terms.optional {
            Decision::Allow
        } else {
            Decision::SignIn
        };
    };
    let has_role = |roles: &str| {
        roles
            .split('|')
            .any(|needed| ladder.reaches(&caller.role, needed))
    };
    let is_at = |domain: &str| {
        caller.email_proven
            && domain_of(&caller.email).is_some_and(|own| own.eq_ignore_ascii_case(domain))
    };
    let qualifies = terms.role.is_none_or(has_role)
        && terms.write.filter(|_| visit.writes).is_none_or(has_role)
        && terms.domain.is_none_or(is_at)
        && terms
            .tenant
            .is_none_or(|tenant| caller.tenant.as_deref() == Some(tenant));

    match (qualifies, terms.mfa && !caller.second_factor, caller.kind) {
        (true, false, _) => Decision::Allow,
        (true, true, Kind::SupabaseSession | Kind::Jwt) => Decision::StepUp,
        // Local accounts and API tokens have no second factor to step up to.
        _ => Decision::Forbid,
    }
}
