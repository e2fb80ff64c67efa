//! Which location nginx picks for a path.

use std::rc::Rc;

use regex_lite::Regex;

use super::{
    block::Block,
    matcher::{Matcher, Pattern},
    stems::Stem,
};

/// How many of the paths that a regex location stands for are tried.
const MAX_BEGINNINGS: usize = 8;

impl<'a> Block<'a> {
    pub fn matcher(&self) -> Option<Matcher<'a>> {
        Matcher::of(self.head)
    }

    /// How the paths begin that can get to this block. The locations around it may tell more than its own.
    pub fn stems(&self) -> Vec<Stem> {
        let locations = self.outwards().filter(|block| block.is("location"));
        let mut all = locations.map(|location| &location.contents.stems);
        let telling = all.find(|stems| !stems.contains(&Stem::default()));
        telling.map_or_else(|| vec![Stem::default()], Vec::clone)
    }

    /// The path of an exact or a prefix location.
    pub fn path(&self) -> Option<&'a str> {
        match self.matcher()? {
            Matcher::Exact(path) | Matcher::Prefix { path, .. } => Some(path),
            _ => None,
        }
    }

    pub fn pattern(&self) -> Option<Pattern<'a>> {
        match self.matcher()? {
            Matcher::Regex(pattern) => Some(pattern),
            _ => None,
        }
    }

    /// The regex of a regex location, unless that needs PCRE.
    pub fn regex(&self) -> Option<Rc<Regex>> {
        self.pattern()?.compile()
    }

    /// Whether this is a regex location that matches `path`.
    pub fn has_regex_for(&self, path: &str) -> bool {
        self.regex().is_some_and(|regex| regex.is_match(path))
    }

    /// Whether this is a regex location that may match anywhere in a path.
    pub fn floats(&self) -> bool {
        self.pattern()
            .is_some_and(|pattern| !pattern.text.starts_with('^'))
    }

    /// The beginnings of the paths that a location is for: its own path, or samples of its regex.
    pub fn beginnings(&self) -> Vec<String> {
        let Some(pattern) = self.pattern() else {
            return Vec::from_iter(self.path().map(str::to_owned));
        };
        let outer = self
            .parent()
            .filter(|outer| outer.is("location") && self.floats());
        let areas = outer.map_or(vec!["/".to_owned()], Self::beginnings);
        let paths = areas.iter().flat_map(|area| pattern.paths_below(area));
        paths.take(MAX_BEGINNINGS).collect()
    }

    /// Whether this location would get `wanted`, if it were the only one beside those around it.
    pub fn matches(&self, wanted: &str) -> bool {
        self.outwards().all(|block| match block.matcher() {
            Some(Matcher::Exact(path)) => path == wanted,
            Some(Matcher::Prefix { path, .. }) => wanted.starts_with(path),
            Some(Matcher::Regex(_)) => block.has_regex_for(wanted),
            Some(Matcher::Named) => false,
            None => true,
        })
    }

    /// The location of this server that gets `path`, or else the server itself.
    pub fn route(&self, path: &str) -> Self {
        self.search(path).0
    }

    /// Searches as `ngx_http_core_find_location` does. Also returns whether the choice is final.
    fn search(&self, wanted: &str) -> (Self, bool) {
        let children = self.children_at(self.contents.paths.fitting(wanted));
        let mut longest: Option<(&Self, usize, bool)> = None;
        for child in &children {
            match child.matcher() {
                Some(Matcher::Exact(path)) if path == wanted => return (child.clone(), true),
                Some(Matcher::Prefix {
                    path,
                    skips_regexes,
                }) if wanted.starts_with(path)
                    && longest.is_none_or(|(_, length, _)| path.len() > length) =>
                {
                    longest = Some((child, path.len(), skips_regexes));
                }
                _ => {}
            }
        }
        let (found, is_final) =
            longest.map_or((self.clone(), false), |(child, ..)| child.search(wanted));
        if is_final || longest.is_some_and(|(.., skips_regexes)| skips_regexes) {
            return (found, is_final);
        }
        let regexes = self.children_at(self.contents.regexes.fitting(wanted));
        match regexes.iter().find(|child| child.has_regex_for(wanted)) {
            Some(child) => (child.search(wanted).0, true),
            None => (found, false),
        }
    }
}
