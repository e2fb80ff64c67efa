//! Which requests share an answer.

use sha2::{Digest, Sha256};
use vestibule_common::{channel::Question, cookies::is_ours, request::RequestHeaders};

/// A hash, so that the cache holds no credential and every key has one size.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct CacheKey([u8; 32]);

impl CacheKey {
    /// Covers every fact that a reusable answer can depend on. The patterns name each field, so a new
    /// fact does not compile until it has its place here.
    pub fn of(question: &Question) -> Self {
        let Question {
            terms,
            method,
            authority,
            server_names,
            has_pages,
            port,
            headers,
            // Only for the methods that it names. An answer that looked at more of it is not reusable.
            uri,
            // These matter only to terms whose answers are never reusable.
            request_id: _,
            resource_id: _,
            receipts: _,
        } = question;
        let RequestHeaders {
            cookies,
            authorization,
            origin,
            fetch_site,
            is_upgrade,
            asks_about_method,
            // These count through `overrides` and `is_navigation`.
            method_overrides: _,
            accept: _,
            fetch_mode: _,
            requested_with: _,
            upgrades_insecure_requests: _,
        } = headers;

        let mut bytes = Vec::with_capacity(512);
        let mut add = |kind: u8, value: &[u8]| {
            let [a, b, c, d] = (value.len() as u32).to_le_bytes();
            bytes.extend([kind, a, b, c, d]);
            bytes.extend(value);
        };
        let flags = [
            *has_pages,
            *is_upgrade,
            *asks_about_method,
            headers.is_navigation(),
        ];
        add(0, &flags.map(u8::from));
        add(1, &port.unwrap_or_default().to_le_bytes());
        let given = [terms.as_bytes(), method, authority, server_names].map(Some);
        let optional = [*authorization, *origin, *fetch_site];
        for (kind, value) in (2..).zip(given.into_iter().chain(optional)) {
            value.inspect(|value| add(kind, value));
        }
        headers.overrides(uri).for_each(|method| add(b'm', method));
        // Of the app's cookies, which change often, only their places among ours matter.
        let mut follows_the_apps = false;
        for cookie in cookies.iter() {
            let is_the_apps = !is_ours(cookie);
            match (
                is_the_apps,
                std::mem::replace(&mut follows_the_apps, is_the_apps),
            ) {
                (false, _) => add(b'c', cookie),
                (true, false) => add(b'a', &[]),
                (true, true) => {}
            }
        }
        Self(Sha256::digest(bytes).into())
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    /// `request` is the URL, and then `|name: value` for each header.
    fn key(request: &str) -> CacheKey {
        let mut lines = request.split('|');
        let mut question = Question {
            uri: lines.next().unwrap().as_bytes(),
            ..Question::default()
        };
        for (name, value) in lines.map(|line| line.split_once(": ").unwrap()) {
            question.headers.add(name, value.as_bytes());
        }
        CacheKey::of(&question)
    }

    #[test]
    fn each_fact_that_the_check_reads_makes_another_key() {
        let requests = [
            "/",
            "/?_method=DELETE",
            "/|x-http-method: PUT",
            "/|cookie: a=1",
            "/|cookie: s=vst1.a",
            "/|cookie: s=vst1.b",
            "/|cookie: t=vst1.a",
            "/|cookie: a=1; s=vst1.a",
            "/|cookie: s=vst1.a; a=1",
            "/|authorization: a",
            "/|origin: a",
            "/|origin: ",
            "/|sec-fetch-site: a",
            "/|sec-fetch-mode: navigate",
            "/|sec-websocket-key: a",
            "/|access-control-request-method: PUT",
        ];
        assert_eq!(HashSet::from(requests.map(key)).len(), requests.len());
    }

    #[test]
    fn the_url_and_the_apps_cookies_do_not() {
        let first = key("/a.png|accept: image/png|cookie: s=vst1.a; a=1");
        assert!(first == key("/b?c=d|accept: */*|cookie: s=vst1.a; a=2|cookie: b=3"));
    }
}
