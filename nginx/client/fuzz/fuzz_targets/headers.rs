//! No spelling of a header, a token or a path gets past the module, and no shared cache may keep an answer.

#![no_main]

use libfuzzer_sys::fuzz_target;
use vestibule_client::{
    cache_control::{Restrictions, protected},
    request_headers::{Treatment, replaced, treatment},
    routing::{authority, is_ambiguous},
};
use vestibule_common::{
    headers::{FOREIGN, IDENTITY},
    request::RequestHeaders,
};

/// The variable that the most lenient gateway makes of a header's name.
fn as_cgi(name: &[u8]) -> Vec<u8> {
    let fold = |byte: &u8| match byte.is_ascii_alphanumeric() {
        true => byte.to_ascii_uppercase(),
        false => b'_',
    };
    name.iter().map(fold).collect()
}

fn name(name: &[u8]) {
    let cgi = as_cgi(name);
    let is_read_as = |it: &str| it.len() == cgi.len() && as_cgi(it.as_bytes()) == cgi;
    let mut identities = (IDENTITY.iter().map(|it| it.name)).chain(FOREIGN.iter().copied());
    if identities.any(is_read_as) || cgi.starts_with(b"X_VESTIBULE_") || cgi == b"PROXY" {
        assert_eq!(treatment(name), Treatment::Remove);
    }
    if replaced().any(|(it, _)| is_read_as(it)) {
        assert_ne!(treatment(name), Treatment::Keep);
    }
}

/// Whatever the service would take for one of our tokens is kept from the app.
fn authorization(value: &[u8]) {
    let mut headers = RequestHeaders::default();
    headers.add("authorization", value);
    let is_ours = |token: &[u8]| token.starts_with(b"vsk1.") || token.starts_with(b"vsp1.");
    if headers.bearer_token().is_some_and(is_ours) || headers.basic_token().is_some() {
        assert!(headers.holds_our_token());
    }
}

fn path(uri: &[u8]) {
    let uri = [b"/", uri].concat();
    let text = String::from_utf8_lossy(&uri).to_ascii_lowercase();
    let mut path = text.split('?').next().unwrap_or_default().to_owned();
    for (spelling, plain) in [("%2e", "."), ("%2f", "/"), ("%5c", "/"), ("\\", "/")] {
        path = path.replace(spelling, plain);
    }
    let mut segments = path.split('/').filter_map(|it| it.split(';').next());
    if segments.any(|it| it == "." || it == "..") {
        assert!(is_ambiguous(&uri));
    }
}

/// The `Host` header may add a port to the host that nginx chose, and nothing else.
fn host(header: &[u8]) {
    let told = authority(b"a.test", header).to_ascii_lowercase();
    let rest = told.strip_prefix(b"a.test").expect("the same host");
    let mut parts = rest.splitn(2, |&byte| byte == b':');
    assert!(matches!(parts.next(), Some(b"" | b".")));
    assert!(parts.flatten().all(u8::is_ascii_digit));
}

fn cache_control(apps: &[u8], sites: &[u8]) {
    let has = |header: &[u8], wanted: &str| {
        let mut directives = header.split(|&byte| byte == b',');
        directives.any(|it| it.trim_ascii().eq_ignore_ascii_case(wanted.as_bytes()))
    };
    let mut restrictions = Restrictions::default();
    restrictions.add(apps);
    let sent = protected(restrictions, sites);
    assert!(has(&sent, "private") && !has(&sent, "public"));
    assert!(has(&sent, "no-store") || !has(apps, "no-store"));
    assert!(has(&sent, "no-cache") || has(&sent, "no-store") || has(sites, "private"));
}

fuzz_target!(|input: &[u8]| {
    let mut lines = input.splitn(2, |&byte| byte == b'\n');
    let [first, second] = [(); 2].map(|()| lines.next().unwrap_or_default());
    name(first);
    authorization(first);
    path(first);
    host(first);
    cache_control(first, second);
});
