//! Which of a client's headers may reach an app.

use std::sync::LazyLock;

use vestibule_common::{
    cookies::{self, is_ours},
    headers::{FOREIGN, FORWARDING, IDENTITY},
};

/// No guarded name begins with one of these.
const UNGUARDED_INITIALS: [u8; 3] = *b"asu";
const OUR_PREFIX: &str = "x-vestibule-";

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Treatment {
    Keep,
    /// Removed as soon as the request arrives.
    Remove,
    /// nginx's configuration may read the client's, but the app gets ours.
    Replace,
}

/// The names that are not simply kept, by their length.
static GUARDED: LazyLock<Vec<Vec<(&str, Treatment)>>> = LazyLock::new(|| {
    let removed = (IDENTITY.iter().map(|header| header.name))
        .chain(FOREIGN.iter().copied())
        // HTTP clients in a CGI app would take HTTP_PROXY for their own setting.
        .chain(["Proxy"])
        .map(|name| (name, Treatment::Remove));
    let forwarding = FORWARDING.iter().map(|&(name, value)| match value {
        "" => (name, Treatment::Remove),
        _ if replaced().any(|(it, _)| it == name) => (name, Treatment::Replace),
        _ => (name, Treatment::Keep),
    });
    let names: Vec<_> = removed.chain(forwarding).collect();
    let longest = names.iter().map(|(name, _)| name.len()).max();
    let of_length = |length| {
        names
            .iter()
            .copied()
            .filter(|it| it.0.len() == length)
            .collect()
    };
    (0..=longest.unwrap_or_default()).map(of_length).collect()
});

/// The headers that the module sets beside the identity, each with the variable that holds its value.
/// `Host` is for the site's own line to set, and the check sees every method override.
pub fn replaced() -> impl Iterator<Item = (&'static str, &'static str)> {
    let is_ours = |&(name, value): &(&str, &str)| {
        name != "Host" && !value.is_empty() && !value.starts_with("$http_")
    };
    FORWARDING.iter().copied().filter(is_ours)
}

/// Many frameworks read `X_User_Id` or `X.User.Id` as `X-User-Id`, so any such spelling of a guarded
/// name is removed.
pub fn treatment(name: &[u8]) -> Treatment {
    // This spares a browser's own headers the search.
    if name
        .first()
        .is_some_and(|it| UNGUARDED_INITIALS.contains(&it.to_ascii_lowercase()))
    {
        return Treatment::Keep;
    }
    let is_spelling_of = |guarded: &str| {
        let is_same = |(sent, own): (&u8, u8)| match own {
            b'-' => !sent.is_ascii_alphanumeric(),
            _ => sent.eq_ignore_ascii_case(&own),
        };
        name.len() >= guarded.len() && name.iter().zip(guarded.bytes()).all(is_same)
    };
    let mut candidates = GUARDED.get(name.len()).into_iter().flatten();
    match candidates.find(|(guarded, _)| is_spelling_of(guarded)) {
        Some((guarded, treatment)) if name.eq_ignore_ascii_case(guarded.as_bytes()) => *treatment,
        Some(_) => Treatment::Remove,
        None if is_spelling_of(OUR_PREFIX) => Treatment::Remove,
        None => Treatment::Keep,
    }
}

/// Only WebSocket may upgrade. An h2c tunnel would carry further requests past every check.
pub fn may_upgrade_to(protocol: &[u8]) -> bool {
    protocol.eq_ignore_ascii_case(b"websocket")
}

/// The `Cookie` header for an app, from those that were sent. It is empty if the app has no cookie.
/// Separators stay as they are, since some apps have semicolons in their values.
pub fn app_cookies<'a>(headers: impl Iterator<Item = &'a [u8]>) -> Vec<u8> {
    let mut kept = Vec::with_capacity(512);
    for header in headers {
        let cookies = cookies::split(header);
        let is_the_apps = |it: &[u8]| !it.is_empty() && !is_ours(it);
        for (index, cookie) in cookies
            .filter(|it| is_the_apps(it.trim_ascii()))
            .enumerate()
        {
            match (kept.is_empty(), index) {
                (true, _) => kept.extend(cookie.trim_ascii_start()),
                (false, 0) => kept.extend([b"; ", cookie.trim_ascii_start()].concat()),
                (false, _) => {
                    kept.push(b';');
                    kept.extend(cookie);
                }
            }
        }
    }
    kept
}

#[cfg(test)]
mod tests {
    use proptest::{collection::vec, prelude::*, sample::select};
    use vestibule_common::{cookies::SentCookies, seeded};

    use super::{Treatment::*, *};

    #[test]
    fn each_kind_of_name_has_its_treatment() {
        for (names, expected) in [
            (
                "x-user-id REMOTE-USER Proxy Forwarded X-Vestibule-Ticket x_vestibule_a",
                Remove,
            ),
            ("X_User_Id x.user.id X_Forwarded_Host X_HTTP_Method", Remove),
            ("X-Forwarded-For x-real-ip X-Request-Id", Replace),
            (
                "Host Cookie X-HTTP-Method X-User-Idea XaUser-Id X-Vestibule",
                Keep,
            ),
        ] {
            for name in names.split(' ') {
                assert_eq!(treatment(name.as_bytes()), expected, "{name}");
            }
        }
    }

    #[test]
    fn no_guarded_name_is_skipped_for_its_first_letter() {
        for (name, expected) in GUARDED.iter().flatten() {
            assert_eq!(treatment(name.as_bytes()), *expected, "{name}");
        }
    }

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn the_app_gets_all_of_its_cookies_and_none_of_ours(
            cookies in vec(prop_oneof![
                "[a-z]{0,3}=[a-z0-9=\"ü]{0,6}|[a-z]{1,4}".prop_map(|it| (it, false)),
                select(&["s=vst1.a", " s = vst1.", "=vst1.a", "vestibule-login=a", "__Host-vestibule=a"][..])
                    .prop_map(|it| (it.to_owned(), true)),
            ], 0..40),
            separator in select(&[";", "; ", " ;\t", ";;"][..]),
        ) {
            let header = cookies.iter().map(|(it, _)| it.as_str()).collect::<Vec<_>>().join(separator);
            let apps: Vec<_> = cookies.iter().filter(|(_, is_ours)| !is_ours).map(|it| it.0.as_str()).collect();
            let header = app_cookies([header.as_bytes()].into_iter());
            let seen: SentCookies = [&header[..]].into_iter().collect();
            prop_assert!(seen.iter().eq(apps.iter().map(|it| it.as_bytes())));
        }
    }
}
