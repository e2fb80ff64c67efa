//! Finds the few locations that can match a path, or share one with another location, without trying all.
//!
//! A stem says how every path of a location begins: `/api/*/users` for `^/api/v\d+/users/.+`. It may
//! say too little, but never too much, so whatever is found by its stem must still be tried.

use std::rc::Rc;

use regex_syntax::hir::{Class, Hir, HirKind, Look};

/// Stands for the rest of a segment. No text has this byte.
const ANY: u8 = 0xFF;
const LONGEST: usize = 100;
/// The most stems for the alternatives of one regex.
const MAX_STEMS: usize = 4;

/// It is in lower case, since a regex may ignore case. The default stem is that of every path.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Stem(Rc<[u8]>);

impl Stem {
    pub fn of_prefix(prefix: impl AsRef<[u8]>) -> Self {
        let bytes = prefix.as_ref().iter().take(LONGEST);
        Self(bytes.map(u8::to_ascii_lowercase).collect())
    }

    pub fn of_regex(regex: &Hir) -> Vec<Self> {
        let drafts = grow(vec![(Vec::new(), Growth::Unanchored)], regex);
        drafts
            .into_iter()
            .map(|(bytes, _)| Self::of_prefix(bytes))
            .collect()
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Growth {
    Unanchored,
    Growing,
    Finished,
}

/// Extends the stems by what this part of a regex matches.
fn grow(mut drafts: Vec<(Vec<u8>, Growth)>, part: &Hir) -> Vec<(Vec<u8>, Growth)> {
    match part.kind() {
        HirKind::Capture(capture) => return grow(drafts, &capture.sub),
        HirKind::Concat(parts) => return parts.iter().fold(drafts, grow),
        HirKind::Alternation(ways) if ways.len() <= MAX_STEMS => {
            let mut all = Vec::from_iter(ways.iter().flat_map(|way| grow(drafts.clone(), way)));
            all.dedup();
            if all.len() <= MAX_STEMS {
                return all;
            }
        }
        _ => {}
    }
    for (bytes, growth) in &mut drafts {
        let mut add = |byte| {
            if byte == b'/' || bytes.last() != Some(&ANY) {
                bytes.push(byte);
            }
        };
        match (*growth, part.kind()) {
            (Growth::Unanchored, HirKind::Look(Look::Start)) => *growth = Growth::Growing,
            (_, HirKind::Empty | HirKind::Look(_)) => {}
            (Growth::Growing, HirKind::Literal(text)) => text.0.iter().copied().for_each(add),
            (Growth::Growing, _) if !may_hold_slash(part) => add(ANY),
            _ => *growth = Growth::Finished,
        }
    }
    drafts
}

fn may_hold_slash(part: &Hir) -> bool {
    match part.kind() {
        HirKind::Literal(text) => text.0.contains(&b'/'),
        HirKind::Class(Class::Bytes(class)) => {
            (class.iter()).any(|range| (range.start()..=range.end()).contains(&b'/'))
        }
        HirKind::Class(Class::Unicode(class)) => {
            (class.iter()).any(|range| (range.start()..=range.end()).contains(&'/'))
        }
        other => other.subs().iter().any(may_hold_slash),
    }
}

/// Positions in some list, sorted by their stems. Those that begin alike lie together, as in a trie.
#[derive(Default)]
pub struct StemIndex(Vec<(Stem, usize)>);

impl StemIndex {
    pub fn new<S: AsRef<[Stem]>>(items: impl Iterator<Item = (usize, S)>) -> Self {
        let mut entries = Vec::new();
        for (position, stems) in items {
            entries.extend(stems.as_ref().iter().map(|stem| (stem.clone(), position)));
        }
        entries.sort_unstable();
        Self(entries)
    }

    /// The positions whose stems fit `path`, in ascending order.
    pub fn fitting(&self, path: &str) -> Vec<usize> {
        ascending(self.search(path.to_ascii_lowercase().as_bytes(), false))
    }

    /// The positions for which some path fits both their stems and `stems`, in ascending order.
    pub fn overlapping(&self, stems: &[Stem]) -> Vec<usize> {
        let found = stems.iter().flat_map(|stem| self.search(&stem.0, true));
        ascending(found.collect())
    }

    fn search(&self, wanted: &[u8], may_go_on: bool) -> Vec<usize> {
        let mut found = Vec::new();
        // The entries that agree in their first `depth` bytes, and what is left of `wanted` after those.
        let mut pending = vec![(self.0.as_slice(), 0, wanted)];
        while let Some((entries, depth, wanted)) = pending.pop() {
            let next = |(stem, _): &(Stem, usize)| stem.0.get(depth).copied();
            let (ended, mut longer) = match wanted.is_empty() && may_go_on {
                true => (entries, Default::default()),
                false => entries.split_at(entries.partition_point(|it| next(it).is_none())),
            };
            found.extend(ended.iter().map(|(_, position)| position));
            #[cfg(test)]
            super::work::count(1 + ended.len());
            while let Some(byte) = longer.first().and_then(next) {
                let (branch, rest) =
                    longer.split_at(longer.partition_point(|it| next(it) == Some(byte)));
                pending.extend(after(byte, wanted).map(|left| (branch, depth + 1, left)));
                longer = rest;
            }
        }
        found
    }
}

/// What is left of `wanted` once a stem's next byte has taken its share. `None` if the two differ.
fn after(byte: u8, wanted: &[u8]) -> Option<&[u8]> {
    match (byte, wanted) {
        (ANY, _) => {
            let segment = wanted.iter().take_while(|&&it| it != b'/').count();
            wanted.get(segment..)
        }
        (b'/', [ANY]) => Some(&[]),
        (b'/', [ANY, b'/', rest @ ..]) => Some(rest),
        (_, [ANY, ..]) => Some(wanted),
        (_, [first, rest @ ..]) if *first == byte => Some(rest),
        _ => None,
    }
}

fn ascending(mut positions: Vec<usize>) -> Vec<usize> {
    positions.sort_unstable();
    positions.dedup();
    positions
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::admin::doctor::nginx::matcher::{Matcher, Pattern};

    /// Regexes of the parts that locations are written with, over so few letters that they often meet.
    fn regexes() -> impl Strategy<Value = Vec<String>> {
        let parts = vec![
            "/", "/", "a", "B", "[ab]", "[^/]+", r"\w*", ".*", "(a|b/)", "(/|$)", "a?", "/?",
            "|^/", "|b",
        ];
        let parts = prop::collection::vec(prop::sample::select(parts), 0..6);
        let regex = (prop::sample::select(vec!["^/", "^/", "^", ""]), parts);
        let regex = regex.prop_map(|(start, parts)| start.to_owned() + &parts.concat());
        prop::collection::vec(regex, 1..30)
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn no_match_and_no_overlap_is_missed(regexes in regexes(), path in "/[aAb/]{0,6}") {
            let patterns: Vec<_> = regexes.iter().map(|text| Pattern { text, ignores_case: true }).collect();
            let stems: Vec<_> = patterns.iter().map(|&it| Matcher::Regex(it).stems()).collect();
            let index = StemIndex::new(stems.iter().enumerate());
            let matches = |&at: &usize| patterns[at].compile().unwrap().is_match(&path);
            let matching: Vec<_> = (0..patterns.len()).filter(matches).collect();

            let overlaps = matching.iter().map(|&at| index.overlapping(&stems[at]));
            for found in overlaps.chain([index.fitting(&path)]) {
                prop_assert!(matching.iter().all(|at| found.contains(at)));
            }
        }
    }
}
