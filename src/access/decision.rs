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

#[cfg(test)]
mod tests {
    use proptest::{option, prelude::*, sample::select};

    use super::*;

    const ROLES: [&str; 4] = ["viewer", "editor", "admin", "auditor"];

    fn ladder() -> Ladder {
        Ladder::new(ROLES[..3].iter().map(ToString::to_string).collect()).unwrap()
    }

    /// Each restricting term with some value, in any order.
    fn restrictions() -> impl Strategy<Value = Vec<String>> {
        let roles = || prop::sample::subsequence(&ROLES, 1..3).prop_map(|roles| roles.join("|"));
        (roles(), roles(), "[ab]", "[ab]")
            .prop_map(|(role, write, domain, tenant)| {
                vec![
                    format!("role={role}"),
                    format!("write={write}"),
                    format!("domain={domain}.test"),
                    format!("tenant={tenant}"),
                    "mfa".to_owned(),
                ]
            })
            .prop_shuffle()
    }

    prop_compose! {
        fn caller()(
            kind in select(&[Kind::SupabaseSession, Kind::LocalSession, Kind::ApiToken, Kind::Jwt]),
            email in r"(x@(sub\.)?[ab]\.test)?",
            role in select(&ROLES),
            tenant in option::of("[ab]"),
            second_factor: bool,
            email_proven: bool,
        ) -> Identity {
            let plain = Identity::plain(kind, uuid::Uuid::nil(), email, role.into());
            Identity { tenant, second_factor, email_proven, ..plain }
        }
    }

    /// Terms that do not parse admit nobody.
    fn admits(terms: &[String], caller: Option<&Identity>, writes: bool) -> bool {
        Terms::parse(&terms.join(",")).is_ok_and(|terms| {
            decide(&terms, caller, Visit { writes }, &ladder()) == Decision::Allow
        })
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 2000, ..crate::seeded() })]

        #[test]
        fn adding_a_restricting_term_never_admits_more(
            opening in prop::sample::subsequence(&["optional", "token", "basic", "jwt", "preflight"], 1..=5),
            restrictions in restrictions(),
            caller in option::weighted(0.9, caller()),
            writes: bool,
        ) {
            let mut terms: Vec<String> = opening.into_iter().map(String::from).collect();
            let mut admitted = admits(&terms, caller.as_ref(), writes);
            prop_assert!(admitted || caller.is_none());
            for restriction in restrictions {
                terms.push(restriction);
                let before = std::mem::replace(&mut admitted, admits(&terms, caller.as_ref(), writes));
                prop_assert!(before || !admitted, "{terms:?}");
            }
        }

        #[test]
        fn terms_hold_together_exactly_when_each_holds_alone(
            restrictions in restrictions(),
            count in 1..=5_usize,
            caller in caller(),
            writes: bool,
        ) {
            let (terms, caller) = (&restrictions[..count], Some(&caller));
            let each = terms.chunks(1).all(|term| admits(term, caller, writes));
            prop_assert_eq!(admits(terms, caller, writes), each);
        }
    }

    #[test]
    fn a_local_account_is_not_sent_to_a_second_factor_that_it_cannot_have() {
        let (id, terms) = (uuid::Uuid::nil(), Terms::parse("mfa").unwrap());
        let caller = Identity::plain(Kind::LocalSession, id, "x@a.test".into(), "admin".into());
        let decision = decide(&terms, Some(&caller), Visit { writes: false }, &ladder());
        assert_eq!(decision, Decision::Forbid);
    }
}
