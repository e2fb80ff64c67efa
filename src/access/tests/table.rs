//! Credentials against terms. A new credential or term does not compile until it is listed here.

use strum::VariantArray;

use super::{Answer::*, *};

/// What an editor gets with each credential, in the order of [`Credential`].
type ByCredential = [Answer; Credential::VARIANTS.len()];

fn assert_row(terms: &str, request: &Case, change: impl Fn(&mut Identity), expected: ByCredential) {
    for (&credential, expected) in Credential::VARIANTS.iter().zip(expected) {
        let mut caller = editor(credential);
        change(&mut caller);
        let answer = request.clone().by(credential, caller).answer(terms);
        assert_eq!(
            answer, expected,
            "{} by {credential:?} on {terms:?}",
            request.method
        );
    }
}

#[test]
fn a_credential_counts_only_where_a_term_accepts_it() {
    #[rustfmt::skip]
    let rows: [(&str, &str, ByCredential); _] = [
        //                          shared  bearer  basic           session host    partner
        // terms         method     link    token   token   JWT     cookie  cookie  cookie
        ("",             "GET",    [SignIn, SignIn, SignIn, SignIn, Pass,   Pass,   SignIn]),
        ("token",        "POST",   [SignIn, Pass,   SignIn, SignIn, Pass,   Pass,   SignIn]),
        ("basic",        "POST",   [SignIn, Pass,   Pass,   SignIn, Pass,   Pass,   SignIn]),
        ("jwt",          "POST",   [SignIn, SignIn, SignIn, Pass,   Pass,   Pass,   SignIn]),
        ("partner",      "POST",   [SignIn, SignIn, SignIn, SignIn, Pass,   Pass,   Pass  ]),
        ("link",         "GET",    [Pass,   SignIn, SignIn, SignIn, Pass,   Pass,   SignIn]),
        ("link",         "HEAD",   [Pass,   SignIn, SignIn, SignIn, Pass,   Pass,   SignIn]),
        ("link",         "OPTIONS",[SignIn, SignIn, SignIn, SignIn, Pass,   Pass,   SignIn]),
        ("link",         "POST",   [SignIn, SignIn, SignIn, SignIn, Pass,   Pass,   SignIn]),
        ("optional",     "GET",    [Anon,   Anon,   Anon,   Anon,   Pass,   Pass,   Anon  ]),
        ("optional,link","POST",   [Anon,   Anon,   Anon,   Anon,   Pass,   Pass,   Anon  ]),
        (ANY_CREDENTIAL, "GET",    [Pass,   Pass,   Pass,   Pass,   Pass,   Pass,   Pass  ]),
    ];
    for (terms, method, expected) in rows {
        assert_row(terms, &Case::new(method), |_| (), expected);
    }
}

#[test]
fn another_origins_page_writes_only_with_what_no_browser_sends_by_itself() {
    #[rustfmt::skip]
    let rows: [(&str, &str, &str, ByCredential); _] = [
        //                                                      shared  bearer basic       session host   partner
        // further terms      method   the page                 link    token  token JWT   cookie  cookie cookie
        ("",                  "GET",  "https://wiki.test",     [Pass,   Pass,  Pass, Pass, Pass,   Pass,  Pass]),
        ("",                  "POST", "https://app.test",      [SignIn, Pass,  Pass, Pass, Pass,   Pass,  Pass]),
        ("",                  "POST", "https://wiki.test",     [SignIn, Pass,  Deny, Pass, Deny,   Deny,  Deny]),
        ("",                  "POST", "null",                  [SignIn, Pass,  Deny, Pass, Deny,   Deny,  Deny]),
        (",optional",         "POST", "https://wiki.test",     [Anon,   Pass,  Deny, Pass, Deny,   Deny,  Deny]),
        (",origin=wiki.test", "POST", "https://wiki.test",     [SignIn, Pass,  Pass, Pass, Pass,   Pass,  Pass]),
        ("",                  "POST", "https://partner.test",  [SignIn, Pass,  Deny, Pass, Deny,   Deny,  Pass]),
    ];
    for (further, method, page, expected) in rows {
        let request = Case::new(method).header("origin", page);
        assert_row(
            &format!("{ANY_CREDENTIAL}{further}"),
            &request,
            |_| (),
            expected,
        );
    }
}

#[test]
fn only_a_user_who_can_give_a_second_factor_is_asked_for_one() {
    let (terms, request) = (format!("{ANY_CREDENTIAL},mfa"), Case::new("GET"));
    //              link  bearer basic JWT    session host    partner
    let expected = [Deny, Deny, Deny, StepUp, StepUp, StepUp, Deny];
    assert_row(&terms, &request, |it| it.second_factor = false, expected);

    let local = Identity {
        kind: IdentityKind::LocalSession,
        second_factor: false,
        ..editor(Credential::SessionCookie)
    };
    assert_eq!(
        request.by(Credential::SessionCookie, local).answer("mfa"),
        Deny
    );
}

/// A value that the editor meets, and one that she fails, with a method to which the term applies.
/// `None` for a term that judges no attribute of the caller.
#[rustfmt::skip]
fn example(kind: TermKind) -> Option<(&'static str, &'static str, &'static str)> {
    use TermKind::*;
    Some(match kind {
        //         she meets           she fails          method
        Group  => ("group=ops|staff",  "group=staff2",    "GET"),
        Domain => ("domain=CORP.test", "domain=test",     "GET"),
        Tenant => ("tenant=acme",      "tenant=acme2",    "GET"),
        Role   => ("role=viewer",      "role=admin|boss", "GET"),
        Write  => ("write=editor",     "write=admin",     "PUT"),
        Delete => ("delete=editor",    "delete=admin",    "DELETE"),
        Limit  => ("limit=plenty",     "limit=spent",     "GET"),
        On | Mfa => return None,
        Token | Basic | Jwt | Link | Partner | Optional | Preflight | ReadByPost | AccessToken
        | Host | Origin => return None,
    })
}

#[test]
fn each_restricting_term_holds_for_every_credential_and_is_named_in_its_denial() {
    for &kind in TermKind::VARIANTS {
        let Some((met, failed, method)) = example(kind) else {
            // These two have tests of their own.
            assert_eq!(
                kind.restricts(),
                [TermKind::On, TermKind::Mfa].contains(&kind),
                "{kind}"
            );
            continue;
        };
        assert!(kind.restricts(), "{kind}");
        for &credential in Credential::VARIANTS {
            let case = Case::new(method).by(credential, editor(credential));
            if case.answer(ANY_CREDENTIAL) == SignIn {
                assert_eq!(credential, Credential::SharedLink);
                continue;
            }
            assert_eq!(
                case.answer(&format!("{ANY_CREDENTIAL},{met}")),
                Pass,
                "{met}"
            );
            assert_eq!(case.denial(&format!("{ANY_CREDENTIAL},{failed}")).1, failed);
        }
    }
}

/// A term with a value is nearly always meant to restrict. If its row says `None`, it admits everyone.
#[test]
fn only_the_terms_that_name_hosts_take_a_value_and_restrict_nobody() {
    let takes_a_value = |kind: &&TermKind| Term::parse(&kind.to_string()).is_none();
    let harmless = TermKind::VARIANTS
        .iter()
        .filter(takes_a_value)
        .filter(|kind| !kind.restricts());
    assert_eq!(
        Vec::from_iter(harmless.copied()),
        [TermKind::Host, TermKind::Origin]
    );
}

#[test]
fn a_role_is_judged_by_the_strictest_method_that_the_request_names() {
    let (get, post) = (|| Case::new("GET"), || Case::new("POST"));
    #[rustfmt::skip]
    let rows = [
        // request                                             viewer editor admin auditor
        (get(),                                               [Pass,  Pass,  Pass, Deny]),
        (Case::new("HEAD"),                                   [Pass,  Pass,  Pass, Deny]),
        (Case::new("OPTIONS"),                                [Pass,  Pass,  Pass, Deny]),
        (post(),                                              [Deny,  Pass,  Pass, Deny]),
        (Case::new("PROPFIND"),                               [Pass,  Pass,  Pass, Deny]),
        (Case::new("PROPPATCH"),                              [Deny,  Pass,  Pass, Deny]),
        (get().header("upgrade", "websocket"),                [Deny,  Pass,  Pass, Deny]),
        (get().header("x-method-override", "PUT"),            [Deny,  Pass,  Pass, Deny]),
        (Case::new("DELETE"),                                 [Deny,  Deny,  Pass, Deny]),
        (post().header("x-http-method-override", "delete"),   [Deny,  Deny,  Pass, Deny]),
    ];
    let (terms, cookie) = (
        "role=viewer,write=editor,delete=admin",
        Credential::SessionCookie,
    );
    for (request, expected) in rows {
        for (role, expected) in ["viewer", "editor", "admin", "auditor"]
            .into_iter()
            .zip(expected)
        {
            let caller = Identity {
                role: role.into(),
                ..editor(cookie)
            };
            let on_the_site = request.clone().by(cookie, caller);
            assert_eq!(
                on_the_site.answer(terms),
                expected,
                "{role}: {}",
                request.method
            );

            let member = Case {
                resource_role: Some(role),
                ..request.clone()
            };
            let answer = member
                .by(cookie, editor(cookie))
                .answer(&format!("on=doc,{terms}"));
            assert_eq!(
                answer, expected,
                "{role} on the resource: {}",
                request.method
            );
        }
    }
}

#[test]
fn a_read_only_token_writes_only_where_nothing_changes() {
    let read_only = Identity {
        kind: IdentityKind::PersonalToken { read_only: true },
        ..editor(Credential::BearerToken)
    };
    for credential in [Credential::BearerToken, Credential::BasicToken] {
        let case = |method| Case::new(method).by(credential, read_only.clone());
        assert_eq!(case("GET").answer("basic"), Pass);
        assert_eq!(case("POST").denial("basic").0, DenialReason::ReadOnly);
        assert_eq!(
            case("POST").denial("basic,optional").0,
            DenialReason::ReadOnly
        );
        assert_eq!(case("POST").answer("basic,read-by-post"), Pass);
    }
}

#[test]
fn terms_that_cannot_be_carried_out_admit_nobody() {
    use Wiring::*;
    #[rustfmt::skip]
    let rows = [
        // terms                          bare      removes tokens  complete
        ("role=editor,token,jwt",        [Pass,     Pass,           Pass]),
        ("basic",                        [BadTerms, Pass,           Pass]),
        ("link",                         [BadTerms, BadTerms,       Pass]),
        ("on=doc",                       [BadTerms, BadTerms,       Pass]),
        ("limit=plenty",                 [BadTerms, BadTerms,       Pass]),
        ("limit=unknown",                [BadTerms; 3]),
        ("rol=editor",                   [BadTerms; 3]),
        ("role",                         [BadTerms; 3]),
        ("mfa=",                         [BadTerms; 3]),
        ("mfa,mfa",                      [BadTerms; 3]),
        ("tenant=acme|other",            [BadTerms; 3]),
        ("optional,group=staff",         [BadTerms; 3]),
        ("read-by-post,write=editor",    [BadTerms; 3]),
    ];
    for (terms, expected) in rows {
        for (wiring, expected) in [Bare, RemovesTokens, Complete].into_iter().zip(expected) {
            let case = Case {
                wiring,
                ..Case::new("GET")
            };
            let case = case.by(Credential::SessionCookie, editor(Credential::SessionCookie));
            assert_eq!(case.answer(terms), expected, "{terms} with {wiring:?}");
        }
    }
}

#[test]
fn only_a_known_mark_makes_a_configuration_more_than_bare() {
    for word in ["", "0", "1", "2.0", "v2", "yes", "-3"] {
        assert_eq!(Wiring::marked(word), Wiring::Bare, "{word:?}");
    }
    assert_eq!(Wiring::marked("2"), Wiring::RemovesTokens);
    assert_eq!(["3", "4"].map(Wiring::marked), [Wiring::Complete; 2]);
}
