//! What holds for any terms, caller and method.

use proptest::{
    option,
    prelude::*,
    sample::{select, subsequence},
};
use strum::VariantArray;

use super::*;

const ROLES: [&str; 4] = ["viewer", "editor", "admin", "auditor"];

/// Each restricting term with some value, in any order. `on=` is not one of them: it changes which
/// role the others judge.
fn restrictions() -> impl Strategy<Value = Vec<String>> {
    let roles = || subsequence(&ROLES, 1..3).prop_map(|roles| roles.join("|"));
    let values = (
        select(&["a", "b", "a|c"]),
        select(&["a", "b"]),
        select(&["a", "b"]),
    );
    (roles(), roles(), roles(), values)
        .prop_map(|(role, write, delete, (group, domain, tenant))| {
            vec![
                format!("role={role}"),
                format!("write={write}"),
                format!("delete={delete}"),
                format!("group={group}"),
                format!("domain={domain}.test"),
                format!("tenant={tenant}"),
                "limit=plenty".to_owned(),
                "mfa".to_owned(),
            ]
        })
        .prop_shuffle()
}

/// Terms that say which credentials count, and which role is judged.
fn openings() -> impl Strategy<Value = Vec<String>> {
    let accepting = subsequence(
        &["token", "basic", "jwt", "link", "partner", "preflight"],
        1..=6,
    );
    let extra = option::of(select(&["optional", "on=project"]));
    (accepting, extra)
        .prop_map(|(terms, extra)| terms.into_iter().chain(extra).map(String::from).collect())
}

prop_compose! {
    /// A user as the session cookie proves them.
    fn user()(
        email in select(&["", "x@a.test", "x@b.test", "x@sub.a.test"]),
        role in select(&ROLES),
        groups in subsequence(&["a", "b", "c"], 0..3),
        tenant in option::of(select(&["a", "b"])),
        second_factor: bool,
        email_proven: bool,
    ) -> Identity {
        let plain = Identity::plain(IdentityKind::SupabaseSession, Uuid::nil(), email.into(), role.into());
        let (groups, tenant) = (groups.into_iter().map(String::from).collect(), tenant.map(String::from));
        Identity { groups, tenant, second_factor, email_proven, ..plain }
    }
}

prop_compose! {
    fn request()(method in select(&["GET", "POST", "DELETE"]), resource_role in option::of(select(&ROLES))) -> Case {
        Case { resource_role, ..Case::new(method) }
    }
}

prop_compose! {
    /// A request with any one credential, or with none.
    fn case()(
        request in request(),
        credential in option::weighted(0.9, select(Credential::VARIANTS)),
        kind: prop::sample::Index,
        user in user(),
    ) -> Case {
        match credential {
            Some(it) => request.by(it, Identity { kind: *kind.get(it.rules().proves), ..user }),
            None => request,
        }
    }
}

fn admits(case: &Case, terms: &[String]) -> bool {
    matches!(case.answer(&terms.join(",")), Answer::Pass | Answer::Anon)
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 2000, ..crate::seeded() })]

    #[test]
    fn adding_a_restricting_term_never_admits_more(
        mut terms in openings(),
        restrictions in restrictions(),
        case in case(),
    ) {
        let mut admitted = admits(&case, &terms);
        for restriction in restrictions {
            terms.push(restriction);
            let before = std::mem::replace(&mut admitted, admits(&case, &terms));
            prop_assert!(before || !admitted, "{terms:?}");
        }
    }

    #[test]
    fn terms_hold_together_exactly_when_each_holds_alone(
        openings in openings(),
        restrictions in restrictions(),
        count in 1..=8_usize,
        case in case(),
    ) {
        let admits = |terms: &[String]| admits(&case, &[&openings, terms].concat());
        let terms = &restrictions[..count];
        prop_assert_eq!(admits(terms), terms.chunks(1).all(admits));
    }

    #[test]
    fn a_personal_token_gets_what_its_user_gets_but_for_writes_if_it_only_reads(
        restrictions in restrictions(),
        count in 0..=3_usize,
        request in request(),
        user in user(),
        read_only: bool,
        read_by_post: bool,
    ) {
        let mut terms = [&restrictions[..count], &["token".into()]].concat();
        terms.extend(read_by_post.then(|| "read-by-post".into()));
        let token = Identity { kind: IdentityKind::PersonalToken { read_only }, ..user.clone() };
        let may_not_write = read_only && request.method != "GET" && !read_by_post;
        prop_assert_eq!(
            admits(&request.clone().by(Credential::BearerToken, token), &terms),
            admits(&request.by(Credential::SessionCookie, user), &terms) && !may_not_write
        );
    }

    #[test]
    fn on_a_resource_only_the_role_there_counts(
        restrictions in restrictions(),
        count in 0..=3_usize,
        request in request(),
        user in user(),
    ) {
        let (terms, cookie) = (&restrictions[..count], Credential::SessionCookie);
        let on_resource = [terms, &["on=project".into()]].concat();
        let as_member = request.resource_role.is_some_and(|role| {
            admits(&request.clone().by(cookie, Identity { role: role.into(), ..user.clone() }), terms)
        });
        prop_assert_eq!(admits(&request.by(cookie, user), &on_resource), as_member);
    }
}
