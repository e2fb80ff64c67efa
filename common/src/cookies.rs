//! The cookies that a request carries.
//!
//! They are read as bytes: the usual parser loses every cookie to one neighbour that is not UTF-8,
//! and a browser may hold several cookies of one name.

use serde::{Deserialize, Serialize};

/// How the value of each cookie of ours begins, but for the login cookie's.
pub const COOKIE_PREFIX: &str = "vst1.";

/// A check looks through the cookies several times, so the headers are split only once.
#[derive(Default, Serialize, Deserialize)]
pub struct SentCookies<'a>(#[serde(borrow)] Vec<&'a [u8]>);

impl<'a> SentCookies<'a> {
    pub fn add(&mut self, header: &'a [u8]) {
        let cookies = split(header).map(<[u8]>::trim_ascii);
        self.0.extend(cookies.filter(|cookie| !cookie.is_empty()));
    }

    /// Each cookie as it was sent: `name=value`, or whatever else stands between semicolons.
    pub fn iter(&self) -> impl Iterator<Item = &'a [u8]> {
        self.0.iter().copied()
    }

    pub fn values_of(&self, name: &str) -> impl Iterator<Item = &'a [u8]> {
        self.iter()
            .filter_map(|cookie| value_if_named(cookie, name))
    }
}

impl<'a> FromIterator<&'a [u8]> for SentCookies<'a> {
    fn from_iter<I: IntoIterator<Item = &'a [u8]>>(headers: I) -> Self {
        let mut sent = Self::default();
        headers.into_iter().for_each(|header| sent.add(header));
        sent
    }
}

/// What stands between the semicolons of a header, with its spaces.
pub fn split(header: &[u8]) -> impl Iterator<Item = &[u8]> {
    let mut start = 0;
    let ends = memchr::memchr_iter(b';', header).chain([header.len()]);
    ends.filter_map(move |end| header.get(std::mem::replace(&mut start, end + 1)..end))
}

pub fn value_if_named<'a>(cookie: &'a [u8], name: &str) -> Option<&'a [u8]> {
    let rest = cookie.strip_prefix(name.as_bytes())?.trim_ascii_start();
    Some(rest.strip_prefix(b"=")?.trim_ascii_start())
}

/// Whether a cookie must be kept from apps, whatever the settings. `http.conf` has the same rule as a regex.
pub fn is_ours(cookie: &[u8]) -> bool {
    let mut parts = cookie.splitn(2, |&byte| byte == b'=');
    let (Some(name), Some(value)) = (parts.next(), parts.next()) else {
        return false;
    };
    let name = (name
        .strip_prefix(b"__Host-")
        .or(name.strip_prefix(b"__Secure-")))
    .unwrap_or(name);
    matches!(name.trim_ascii_end(), b"vestibule" | b"vestibule-login")
        || value
            .trim_ascii_start()
            .starts_with(COOKIE_PREFIX.as_bytes())
}

#[cfg(test)]
mod tests {
    use proptest::{collection::vec, prelude::*, sample::Index};

    use super::*;

    /// Any bytes that a header can hold, as cookies that are not named `sid`.
    fn neighbours() -> impl Strategy<Value = Vec<Vec<u8>>> {
        let byte = prop_oneof![0x20..0x7F_u8, 0x80..=0xFF_u8]
            .prop_filter("a separator", |&byte| byte != b';');
        let lookalikes = prop::sample::select(vec![
            &b"xsid=1"[..],
            b"sid2=1",
            b"a=sid=1",
            b"sid",
            b"SID=1",
            b"a=\"",
        ]);
        let other =
            vec(byte, 0..40).prop_filter("ours", |bytes| !bytes.trim_ascii().starts_with(b"sid"));
        vec(prop_oneof![other, lookalikes.prop_map(Vec::from)], 0..12)
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn our_cookie_and_only_it_is_found_among_any_neighbours(
            mut cookies in neighbours(),
            value in "[A-Za-z0-9._-]{1,70}",
            at: Index,
            per_header in 1..14_usize,
        ) {
            cookies.insert(at.index(cookies.len() + 1), format!("sid={value}").into_bytes());
            let headers: Vec<_> = cookies.chunks(per_header).map(|group| group.join(&b"; "[..])).collect();
            let sent: SentCookies = headers.iter().map(Vec::as_slice).collect();
            let found: Vec<_> = sent.values_of("sid").collect();
            prop_assert_eq!(found, [value.as_bytes()]);
        }
    }
}
