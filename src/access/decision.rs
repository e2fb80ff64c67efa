//! Whether a caller meets a location's terms.

use super::Terms;
use crate::domain::{
    email::domain_of,
    identity::{Identity, IdentityKind, RoleHierarchy},
    term_value::{alternatives, decode},
};

/// What the terms need to know about the request.
#[derive(Debug, Clone, Copy, Default)]
pub struct Visit<'a> {
    pub writes: bool,
    pub deletes: bool,
    /// The caller's role on the resource that `on=` is about, if they have one.
    pub resource_role: Option<&'a str>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Decision {
    Allow,
    SignIn,
    /// Only a second factor is missing.
    StepUp,
    Forbid(Denial),
}

/// Why someone who is signed in may not enter.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Denial {
    NotAllowed,
    /// The user has no role on the resource.
    NotAMember,
    /// The user's role on the resource is too low.
    RoleTooLow,
    /// The proxy is not set up to hand a login over to this host. [`decide`] knows no hosts.
    HostNotSetUp,
    /// The request writes with the user's cookie, from a page that may not. [`decide`] knows no pages.
    ForeignOrigin,
    /// The request writes, and its token may only read.
    ReadOnly,
    /// The quota that `limit=` names is used up, for this many seconds. [`decide`] does not count.
    OverQuota {
        retry_after: u64,
    },
}

pub fn decide(
    terms: &Terms,
    caller: Option<&Identity>,
    visit: Visit,
    hierarchy: &RoleHierarchy,
) -> Decision {
    // A link only reads.
    let counts = |kind| terms.take(kind) && !(kind == IdentityKind::Link && visit.writes);
    let Some(caller) = caller.filter(|caller| counts(caller.kind)) else {
        return if terms.optional {
            Decision::Allow
        } else {
            Decision::SignIn
        };
    };
    if caller.kind == (IdentityKind::PersonalToken { read_only: true })
        && visit.writes
        && !terms.read_by_post
    {
        return Decision::Forbid(Denial::ReadOnly);
    }
    if !belongs(terms, caller) {
        return Decision::Forbid(Denial::NotAllowed);
    }
    let (role, too_low) = match (terms.on, visit.resource_role) {
        (None, _) => (caller.role.as_str(), Denial::NotAllowed),
        (Some(_), Some(role)) => (role, Denial::RoleTooLow),
        (Some(_), None) => return Decision::Forbid(Denial::NotAMember),
    };
    if !suffices(role, terms, visit, hierarchy) {
        return Decision::Forbid(too_low);
    }
    match (terms.mfa && !caller.second_factor, caller.kind) {
        (false, _) => Decision::Allow,
        (true, IdentityKind::SupabaseSession | IdentityKind::Jwt) => Decision::StepUp,
        // The others have no second factor to step up to.
        (true, _) => Decision::Forbid(Denial::NotAllowed),
    }
}

/// Whether the caller is in the group, the mail domain and the tenant that the terms name.
fn belongs(terms: &Terms, caller: &Identity) -> bool {
    let is_in = |group: &str| caller.groups.iter().any(|own| own == group);
    let is_at = |domain: &str| {
        caller.email_proven
            && domain_of(&caller.email).is_some_and(|own| own.eq_ignore_ascii_case(domain))
    };
    terms
        .group
        .is_none_or(|any| alternatives(any).any(|group| is_in(&group)))
        && terms.domain.is_none_or(|domain| is_at(&decode(domain)))
        && terms
            .tenant
            .is_none_or(|tenant| caller.tenant.as_deref() == Some(&*decode(tenant)))
}

fn suffices(role: &str, terms: &Terms, visit: Visit, hierarchy: &RoleHierarchy) -> bool {
    let needs = [
        terms.role,
        terms.write.filter(|_| visit.writes),
        terms.delete.filter(|_| visit.deletes),
    ];
    let reaches = |any: &str| alternatives(any).any(|needed| hierarchy.reaches(role, &needed));
    needs.into_iter().flatten().all(reaches)
}

#[cfg(test)]
mod tests {
    use proptest::{
        option,
        prelude::*,
        sample::{select, subsequence},
    };

    use super::*;

    const ROLES: [&str; 4] = ["viewer", "editor", "admin", "auditor"];

    fn hierarchy() -> RoleHierarchy {
        RoleHierarchy::new(ROLES[..3].iter().map(ToString::to_string).collect()).unwrap()
    }

    const OPENING: [&str; 6] = ["token", "basic", "jwt", "link", "partner", "preflight"];
    const KINDS: [IdentityKind; 8] = [
        IdentityKind::SupabaseSession,
        IdentityKind::LocalSession,
        IdentityKind::ApiToken,
        IdentityKind::PersonalToken { read_only: false },
        IdentityKind::PersonalToken { read_only: true },
        IdentityKind::Jwt,
        IdentityKind::Link,
        IdentityKind::Partner,
    ];

    /// Each restricting term with some value, in any order. `on=` is not one of them: it changes
    /// which role the others judge.
    fn restrictions() -> impl Strategy<Value = Vec<String>> {
        let roles = || subsequence(&ROLES, 1..3).prop_map(|roles| roles.join("|"));
        (roles(), roles(), roles(), r"[ab](\|c)?", "[ab]", "[ab]")
            .prop_map(|(role, write, delete, group, domain, tenant)| {
                vec![
                    format!("role={role}"),
                    format!("write={write}"),
                    format!("delete={delete}"),
                    format!("group={group}"),
                    format!("domain={domain}.test"),
                    format!("tenant={tenant}"),
                    "limit=ai".to_owned(),
                    "mfa".to_owned(),
                ]
            })
            .prop_shuffle()
    }

    /// Terms that say who counts and which role is judged.
    fn openings() -> impl Strategy<Value = Vec<String>> {
        let extra = option::of(select(&["optional", "on=project"]));
        (subsequence(&OPENING, 1..=6), extra)
            .prop_map(|(terms, extra)| terms.into_iter().chain(extra).map(String::from).collect())
    }

    prop_compose! {
        fn caller()(
            kind in select(&KINDS),
            email in r"(x@(sub\.)?[ab]\.test)?",
            role in select(&ROLES),
            groups in prop::collection::vec("[abc]", 0..3),
            tenant in option::of("[ab]"),
            second_factor: bool,
            email_proven: bool,
        ) -> Identity {
            let plain = Identity::plain(kind, uuid::Uuid::nil(), email, role.into());
            Identity { groups, tenant, second_factor, email_proven, ..plain }
        }
    }

    prop_compose! {
        fn visit()(writes: bool, deletes: bool, resource_role in option::of(select(&ROLES))) -> Visit<'static> {
            Visit { writes, deletes: writes && deletes, resource_role }
        }
    }

    /// Terms that do not parse admit nobody.
    fn admits(terms: &[String], caller: Option<&Identity>, visit: Visit) -> bool {
        Terms::parse(&terms.join(","))
            .is_ok_and(|terms| decide(&terms, caller, visit, &hierarchy()) == Decision::Allow)
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 4000, ..crate::seeded() })]

        #[test]
        fn adding_a_restricting_term_never_admits_more(
            mut terms in openings(),
            restrictions in restrictions(),
            caller in option::weighted(0.9, caller()),
            visit in visit(),
        ) {
            let mut admitted = admits(&terms, caller.as_ref(), visit);
            for restriction in restrictions {
                terms.push(restriction);
                let before = std::mem::replace(&mut admitted, admits(&terms, caller.as_ref(), visit));
                prop_assert!(before || !admitted, "{terms:?}");
            }
        }

        #[test]
        fn terms_hold_together_exactly_when_each_holds_alone(
            openings in openings(),
            restrictions in restrictions(),
            count in 1..=8_usize,
            caller in caller(),
            visit in visit(),
        ) {
            let admits = |terms: &[String]| admits(&[&openings, terms].concat(), Some(&caller), visit);
            let terms = &restrictions[..count];
            prop_assert_eq!(admits(terms), terms.chunks(1).all(admits));
        }

        #[test]
        fn a_weaker_caller_passes_only_where_a_term_names_it(
            opening in select(&OPENING),
            caller in caller(),
            visit in visit(),
        ) {
            let is_named = match caller.kind {
                IdentityKind::SupabaseSession | IdentityKind::LocalSession => true,
                IdentityKind::ApiToken => matches!(opening, "token" | "basic"),
                IdentityKind::PersonalToken { read_only } => {
                    matches!(opening, "token" | "basic") && !(read_only && visit.writes)
                }
                IdentityKind::Jwt => opening == "jwt",
                IdentityKind::Link => opening == "link" && !visit.writes,
                IdentityKind::Partner => opening == "partner",
            };
            prop_assert_eq!(admits(&[opening.into()], Some(&caller), visit), is_named);
        }

        #[test]
        fn a_personal_token_gets_what_its_user_gets_but_for_writes_if_it_only_reads(
            mut terms in openings(),
            restrictions in restrictions(),
            count in 0..=3_usize,
            caller in caller(),
            visit in visit(),
            read_only: bool,
            read_by_post: bool,
        ) {
            terms.retain(|term| !["optional", "token"].contains(&term.as_str()));
            terms.extend(restrictions.into_iter().take(count).chain(["token".into()]));
            terms.extend(read_by_post.then(|| "read-by-post".into()));
            let admits = |kind| admits(&terms, Some(&Identity { kind, ..caller.clone() }), visit);
            let is_barred = read_only && visit.writes && !read_by_post;
            prop_assert_eq!(
                admits(IdentityKind::PersonalToken { read_only }),
                admits(IdentityKind::SupabaseSession) && !is_barred
            );
        }

        #[test]
        fn on_a_resource_only_the_role_there_counts(
            restrictions in restrictions(),
            count in 0..=3_usize,
            caller in caller(),
            visit in visit(),
        ) {
            let terms = [&OPENING.map(String::from), &restrictions[..count]].concat();
            let on_resource = [&terms[..], &["on=project".into()]].concat();
            let as_member = visit.resource_role.is_some_and(|role| {
                admits(&terms, Some(&Identity { role: role.into(), ..caller.clone() }), visit)
            });
            prop_assert_eq!(admits(&on_resource, Some(&caller), visit), as_member);
        }
    }

    #[test]
    fn a_local_account_is_not_sent_to_a_second_factor_that_it_cannot_have() {
        let (id, terms) = (uuid::Uuid::nil(), Terms::parse("mfa").unwrap());
        let caller = Identity::plain(
            IdentityKind::LocalSession,
            id,
            "x@a.test".into(),
            "admin".into(),
        );
        let decision = decide(&terms, Some(&caller), Visit::default(), &hierarchy());
        assert_eq!(decision, Decision::Forbid(Denial::NotAllowed));
    }
}
