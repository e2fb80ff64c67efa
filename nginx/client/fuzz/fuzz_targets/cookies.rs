//! An app gets all cookies but ours, and a cached answer serves only the cookies that earned it.

#![no_main]

use libfuzzer_sys::fuzz_target;
use vestibule_client::{cache_key::CacheKey, request_headers::app_cookies};
use vestibule_common::{channel::Question, cookies::SentCookies};

/// Each line is a `Cookie` header.
fn sent(headers: &[u8]) -> SentCookies<'_> {
    headers.split(|&byte| byte == b'\n').collect()
}

/// Reads the cookie as a lenient app would, without the code under test.
fn is_a_credential(cookie: &[u8]) -> bool {
    let text = String::from_utf8_lossy(cookie);
    text.split_once('=').is_some_and(|(name, value)| {
        let is_named = |prefix| {
            let rest = name.trim_ascii().strip_prefix(prefix);
            matches!(rest, Some("vestibule" | "vestibule-login"))
        };
        ["", "__Host-", "__Secure-"].into_iter().any(is_named)
            || value.trim_ascii().starts_with("vst1.")
    })
}

/// The cookies that are credentials, or those that are not.
fn pick(headers: &[u8], credentials: bool) -> Vec<&[u8]> {
    let all = headers.split(|byte| b";\n".contains(byte));
    all.map(<[u8]>::trim_ascii)
        .filter(|it| !it.is_empty() && is_a_credential(it) == credentials)
        .collect()
}

fn key(headers: &[u8]) -> CacheKey {
    let mut question = Question::default();
    question.headers.cookies = sent(headers);
    CacheKey::of(&question)
}

fuzz_target!(|input: &[u8]| {
    let mut requests = input.splitn(2, |&byte| byte == b'\r');
    let [one, other] = [(); 2].map(|()| requests.next().unwrap_or_default());

    let forwarded = app_cookies(one.split(|&byte| byte == b'\n'));
    assert!(pick(&forwarded, true).is_empty());
    assert_eq!(pick(&forwarded, false), pick(one, false));

    if key(one) == key(other) {
        assert_eq!(pick(one, true), pick(other, true));
    }
});
