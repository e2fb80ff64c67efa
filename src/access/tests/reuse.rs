//! The engine and the key of the nginx module's cache must agree on what an answer depends on.

use vestibule_client::cache_key::CacheKey;
use vestibule_common::channel::Question;

use super::*;

const URIS: [&str; 5] = [
    "/",
    "/docs/plan",
    "/docs/pl%2Fan/a",
    "/docs/plan?_method=DELETE",
    "/a/b?c",
];
const HEADERS: [(&str, &str); 6] = [
    ("accept", "*/*"),
    ("accept", "image/png"),
    ("accept", "text/html"),
    ("sec-fetch-site", "cross-site"),
    ("x-http-method", "PUT"),
    ("upgrade", "websocket"),
];
/// A browser that has had another user, one of its marks, and an app's cookies.
const COOKIES: [&[&str]; 6] = {
    let (used, mark) = (
        "__Secure-vestibule-user=vst1.a.0123456789ab.",
        "vestibule-cleared=vst1.0123456789ab.1",
    );
    [
        &[],
        &["a=1"],
        &[used],
        &[used, mark, "a=1"],
        &[used, mark, "b=2"],
        &["a=1", used, mark],
    ]
};

fn key(case: &Case) -> CacheKey {
    let mut question = Question {
        method: case.method.as_bytes(),
        uri: case.uri.as_bytes(),
        ..Question::default()
    };
    for (name, value) in &case.headers {
        question.headers.add(name, value.as_bytes());
    }
    CacheKey::of(&question)
}

fn all_requests() -> Vec<Case> {
    let mut cases = Vec::new();
    for (method, uri) in ["GET", "POST"]
        .into_iter()
        .flat_map(|method| URIS.map(|uri| (method, uri)))
    {
        for (header, cookies) in HEADERS
            .into_iter()
            .flat_map(|header| COOKIES.map(|it| (header, it)))
        {
            let headers = cookies
                .iter()
                .map(|&cookie| ("cookie", cookie))
                .chain([header])
                .collect();
            let case = Case {
                uri,
                headers,
                ..Case::new(method)
            };
            cases.push(case.by(Credential::SessionCookie, editor(Credential::SessionCookie)));
        }
    }
    cases
}

#[test]
fn a_reusable_answer_holds_for_every_request_with_the_same_key() {
    for (terms, can_be_reused) in [
        ("", true),
        ("write=admin", true),
        ("delete=admin,preflight", true),
        ("on=project", false),
        ("limit=plenty", false),
        ("link", false),
    ] {
        let (mut reused, mut refused) = (Vec::new(), Vec::new());
        for case in all_requests() {
            if let Outcome::Allowed(allowed) = case.outcome(terms) {
                reused.extend(allowed.is_reusable.then(|| key(&case)));
            } else {
                refused.push(case);
            }
        }
        assert_eq!(!reused.is_empty(), can_be_reused, "{terms}");
        let wrongly_admitted = refused.iter().find(|case| reused.contains(&key(case)));
        assert!(wrongly_admitted.is_none(), "{terms}: {wrongly_admitted:?}");
    }
}

#[test]
fn an_answer_is_not_reused_if_an_earlier_credential_could_not_be_verified() {
    let case = Case::new("GET").by(Credential::SessionCookie, editor(Credential::SessionCookie));
    assert!(case.allowed("jwt").is_reusable);
    assert!(
        !case
            .with(Credential::Jwt, Holder::CannotTell)
            .allowed("jwt")
            .is_reusable
    );
}
