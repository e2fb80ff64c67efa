//! The caching headers of an answer that passed a check.

use std::borrow::Cow;

const PRIVATE: &str = "private, no-cache";

/// Whether a header tells a CDN what to store, whatever `Cache-Control` says.
pub fn is_for_shared_caches(name: &[u8]) -> bool {
    let ends_with = |end: &str| {
        let tail = name
            .len()
            .checked_sub(end.len())
            .and_then(|at| name.get(at..));
        tail.is_some_and(|tail| tail.eq_ignore_ascii_case(end.as_bytes()))
    };
    ["-Cache-Control", "Surrogate-Control", "Edge-Control"]
        .into_iter()
        .any(ends_with)
}

/// The parts of a `Cache-Control` that only ever restrict, and so are kept.
#[derive(Debug, Clone, Copy, Default)]
pub struct Restrictions {
    no_store: bool,
    no_transform: bool,
    is_own_reply: bool,
}

impl Restrictions {
    /// For a redirect or an error of the module's own.
    pub const OWN_REPLY: Self = Self {
        no_store: true,
        no_transform: false,
        is_own_reply: true,
    };

    pub fn add(&mut self, header: &[u8]) {
        self.no_store |= has(header, "no-store");
        self.no_transform |= has(header, "no-transform");
    }

    /// No cache may reuse the answer without asking again.
    fn header(self) -> &'static str {
        match (self.no_store, self.no_transform) {
            _ if self.is_own_reply => "no-store",
            (false, false) => PRIVATE,
            (true, false) => "private, no-store",
            (false, true) => "private, no-cache, no-transform",
            (true, true) => "private, no-store, no-transform",
        }
    }
}

/// The answer's one `Cache-Control`. `sites` is what `expires` and `add_header` have set. With
/// `private` there, the operator lets browsers keep the answer, unless the app forbids that.
pub fn protected(mut apps: Restrictions, sites: &[u8]) -> Cow<'static, [u8]> {
    apps.add(sites);
    if apps.no_store || !has(sites, "private") {
        return apps.header().as_bytes().into();
    }
    let is_for_all = |it: &[u8]| {
        it.eq_ignore_ascii_case(b"public") || it.to_ascii_lowercase().starts_with(b"s-maxage")
    };
    let kept: Vec<_> = directives(sites).filter(|it| !is_for_all(it)).collect();
    kept.join(&b", "[..]).into()
}

fn has(header: &[u8], directive: &str) -> bool {
    directives(header).any(|it| it.eq_ignore_ascii_case(directive.as_bytes()))
}

fn directives(header: &[u8]) -> impl Iterator<Item = &[u8]> {
    let parts = header.split(|&byte| byte == b',').map(<[u8]>::trim_ascii);
    parts.filter(|part| !part.is_empty())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_sites_own_private_lets_a_browser_keep_an_answer() {
        for (apps, sites, expected) in [
            ("", "", PRIVATE),
            ("private, max-age=60", "", PRIVATE),
            ("public", "public, max-age=60", PRIVATE),
            ("", "private=\"a\", max-age=60", PRIVATE),
            ("No-Store", "private, max-age=60", "private, no-store"),
            (
                "no-transform",
                "no-store",
                "private, no-store, no-transform",
            ),
            ("public", "max-age=60,private", "max-age=60, private"),
            ("", "public, S-Maxage=9, private", "private"),
        ] {
            let mut restrictions = Restrictions::default();
            restrictions.add(apps.as_bytes());
            assert_eq!(
                protected(restrictions, sites.as_bytes()),
                expected.as_bytes(),
                "{apps} | {sites}"
            );
        }
    }
}
