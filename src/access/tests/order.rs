//! Requests with several credentials or several faults, and what an allowed one hands to the app.

use super::{Answer::*, Credential::*, *};

fn as_role(credential: Credential, role: &str) -> Holder {
    Holder::Is(Identity {
        role: role.into(),
        ..editor(credential)
    })
}

#[test]
fn the_first_good_credential_decides_unless_it_is_a_link() {
    let (admin, viewer) = (
        |it| (it, as_role(it, "admin")),
        |it| (it, as_role(it, "viewer")),
    );
    let (unverified, down) = ((Jwt, Holder::CannotTell), |it| (it, Holder::Unavailable));
    #[rustfmt::skip]
    let rows = [
        (vec![viewer(BearerToken), admin(SessionCookie)],   Deny),
        (vec![admin(BearerToken),  viewer(SessionCookie)],  Pass),
        (vec![viewer(SessionCookie), admin(PartnerCookie)], Deny),
        // A link whose maker is refused gives way to the holder's own credential.
        (vec![viewer(SharedLink)],                          Deny),
        (vec![viewer(SharedLink),  admin(SessionCookie)],   Pass),
        (vec![admin(SharedLink),   down(SessionCookie)],    Pass),
        (vec![viewer(SharedLink),  down(SessionCookie)],    Down),
        // A token that is surely ours does not give way.
        (vec![down(BearerToken),   admin(SessionCookie)],   Down),
        // One that may be the app's own does, but then no refusal is certain.
        (vec![unverified.clone(),  admin(SessionCookie)],   Pass),
        (vec![unverified.clone(),  viewer(SessionCookie)],  Down),
        (vec![unverified.clone(),  viewer(SharedLink)],     Down),
        (vec![unverified],                                  Down),
    ];
    for (row, (credentials, expected)) in rows.into_iter().enumerate() {
        let case = Case {
            credentials,
            ..Case::new("GET")
        };
        assert_eq!(
            case.answer(&format!("{ANY_CREDENTIAL},role=admin")),
            expected,
            "row {row}"
        );
    }
}

#[test]
fn a_credential_does_not_prove_an_identity_of_another_kind() {
    let case = Case::new("GET").by(SessionCookie, editor(BearerToken));
    assert_eq!(case.answer(ANY_CREDENTIAL), SignIn);
}

#[test]
fn the_denial_is_the_same_in_whatever_order_the_terms_are_written() {
    let without_factor = Identity {
        second_factor: false,
        ..editor(SessionCookie)
    };
    let member = Case::new("GET").by(SessionCookie, without_factor);
    let outsider = Case {
        resource_role: None,
        ..member.clone()
    };
    #[rustfmt::skip]
    let rows = [
        (&member,   "mfa,role=admin,group=ops",      DenialReason::NotAllowed, "group=ops"),
        (&member,   "limit=spent,mfa,role=admin",    DenialReason::NotAllowed, "role=admin"),
        (&member,   "role=admin,on=doc",             DenialReason::RoleTooLow, "role=admin"),
        (&outsider, "role=viewer,on=doc",            DenialReason::NotAMember, "on=doc"),
        (&outsider, "on=doc,tenant=other",           DenialReason::NotAllowed, "tenant=other"),
    ];
    for (case, terms, reason, term) in rows {
        let reversed = terms.rsplit(',').collect::<Vec<_>>().join(",");
        for terms in [terms, &reversed] {
            assert_eq!(case.denial(terms), (reason, term.into()), "{terms}");
        }
    }
}

#[test]
fn a_preflight_passes_without_a_look_up_only_where_the_term_allows_it() {
    let options = Case::new("OPTIONS").header("origin", "https://spa.test");
    assert_eq!(options.answer("preflight,role=admin"), SignIn);

    let preflight = options.header("access-control-request-method", "PUT");
    assert_eq!(preflight.answer("role=admin"), SignIn);
    let preflight = preflight.with(SessionCookie, Holder::Unavailable);
    assert_eq!(preflight.answer("preflight,role=admin"), Anon);
}

#[test]
fn the_app_gets_a_token_only_where_it_asks_for_one() {
    let has_token = |allowed: Allowed| allowed.headers().any(|(name, _)| name == "x-access-token");
    let session = Case::new("GET").by(SessionCookie, editor(SessionCookie));
    assert!(!has_token(session.allowed("")));
    assert!(has_token(session.allowed("access-token")));

    let jwt = Case::new("GET").by(Jwt, editor(Jwt));
    let ours = session.clone().header("authorization", "Bearer vsk1.abc");
    let apps_own = session.header("authorization", "Bearer abc");
    assert!(jwt.allowed("jwt").remove_authorization);
    assert!(!jwt.allowed("jwt,access-token").remove_authorization);
    assert!(ours.allowed("access-token").remove_authorization);
    assert!(!apps_own.allowed("jwt").remove_authorization);
}
