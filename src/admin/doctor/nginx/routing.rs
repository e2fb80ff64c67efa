//! Which location nginx picks for a path.

use regex_lite::{Regex, RegexBuilder};
use regex_syntax::hir::{Class, Hir, HirKind};

use super::{block::Block, syntax::Directive};

/// How many sample texts are made from one regex.
const MAX_SAMPLES: usize = 256;
/// How many of the paths that a regex location stands for are tried.
const MAX_BEGINNINGS: usize = 8;

#[derive(Clone, Copy)]
pub enum Matcher<'a> {
    Exact(&'a str),
    /// With `^~`, no regex location beside this one is tried.
    Prefix {
        path: &'a str,
        skips_regexes: bool,
    },
    Regex(Pattern<'a>),
    Named,
}

impl<'a> Matcher<'a> {
    pub fn of(block: &Block<'a>) -> Option<Self> {
        let (modifier, text) = match block.head.args.as_slice() {
            _ if !block.is("location") => return None,
            [modifier, text] => (modifier.as_str(), text.as_str()),
            [text] => ["=", "~*", "~", "@"]
                .into_iter()
                .find_map(|modifier| Some((modifier, text.strip_prefix(modifier)?)))
                .unwrap_or(("", text)),
            _ => return None,
        };
        Some(match modifier {
            "=" => Self::Exact(text),
            "@" => Self::Named,
            "~" | "~*" => Self::Regex(Pattern {
                text,
                ignores_case: modifier == "~*",
            }),
            _ => Self::Prefix {
                path: text,
                skips_regexes: modifier == "^~",
            },
        })
    }
}

impl<'a> Block<'a> {
    /// The path of an exact or a prefix location.
    pub fn path(&self) -> Option<&'a str> {
        match Matcher::of(self)? {
            Matcher::Exact(path) | Matcher::Prefix { path, .. } => Some(path),
            _ => None,
        }
    }

    pub fn pattern(&self) -> Option<Pattern<'a>> {
        match Matcher::of(self)? {
            Matcher::Regex(pattern) => Some(pattern),
            _ => None,
        }
    }

    /// The regex of a regex location, unless that needs PCRE.
    pub fn regex(&self) -> Option<Regex> {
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
        self.outwards().all(|block| match Matcher::of(block) {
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
        let children = self.children();
        let mut longest: Option<(&Self, usize, bool)> = None;
        for child in &children {
            match Matcher::of(child) {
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
        match children.iter().find(|child| child.has_regex_for(wanted)) {
            Some(child) => (child.search(wanted).0, true),
            None => (found, false),
        }
    }
}

#[derive(Clone, Copy)]
pub struct Pattern<'a> {
    pub text: &'a str,
    pub ignores_case: bool,
}

impl<'a> Pattern<'a> {
    pub fn of_rewrite(rewrite: &'a Directive) -> Self {
        Self {
            text: rewrite.arg(0),
            ignores_case: false,
        }
    }

    /// `None` if the regex needs PCRE, as look-around and back-references do.
    pub fn compile(self) -> Option<Regex> {
        let mut builder = RegexBuilder::new(self.text);
        builder.case_insensitive(self.ignores_case).build().ok()
    }

    /// Short paths that the regex matches and that begin with `prefix`. Wherever in the regex the prefix
    /// ends, the rest is the tail of one of the regex's own samples.
    pub fn paths_below(self, prefix: &str) -> Vec<String> {
        let mut parser = regex_syntax::ParserBuilder::new();
        let parsed = parser.unicode(false).utf8(false).build().parse(self.text);
        let (Some(regex), Ok(hir)) = (self.compile(), parsed) else {
            return Vec::new();
        };
        let mut paths = Vec::new();
        for sample in samples(&hir).iter().map(String::as_str).chain(["x"]) {
            let tails = sample.char_indices().filter_map(|(at, _)| sample.get(at..));
            let tried =
                tails.flat_map(|tail| ["", "x"].map(|name| format!("{prefix}{name}{tail}")));
            let fits = |path: &String| regex.is_match(path) && !path.contains("//");
            paths.extend(tried.chain([prefix.to_owned()]).filter(fits));
        }
        // A hidden file makes a poor example.
        paths.sort_by_cached_key(|path| (path.contains("/."), path.len(), path.clone()));
        paths.dedup();
        paths.truncate(MAX_SAMPLES);
        paths
    }
}

/// A matching text for each combination of the regex's alternatives.
fn samples(hir: &Hir) -> Vec<String> {
    let then = |heads: Vec<String>, tails: &[String]| -> Vec<String> {
        let joined = tails
            .iter()
            .flat_map(|tail| heads.iter().map(move |head| head.clone() + tail));
        joined.take(MAX_SAMPLES).collect()
    };
    let nothing = vec![String::new()];
    match hir.kind() {
        HirKind::Empty | HirKind::Look(_) => nothing,
        HirKind::Literal(literal) => vec![String::from_utf8_lossy(&literal.0).into()],
        HirKind::Class(class) => Vec::from_iter(member(class).map(String::from)),
        HirKind::Capture(capture) => samples(&capture.sub),
        HirKind::Alternation(ways) => ways.iter().flat_map(samples).collect(),
        HirKind::Concat(parts) => parts
            .iter()
            .fold(nothing, |all, part| then(all, &samples(part))),
        HirKind::Repetition(repetition) => {
            let times = repetition.min.max(1) as usize;
            let taken = samples(&repetition.sub)
                .into_iter()
                .map(|once| once.repeat(times));
            taken
                .chain((repetition.min == 0).then(String::new))
                .collect()
        }
    }
}

fn member(class: &Class) -> Option<char> {
    let holds = |byte: &u8| match class {
        Class::Bytes(class) => class.iter().any(|r| (r.start()..=r.end()).contains(byte)),
        Class::Unicode(class) => class
            .iter()
            .any(|r| (r.start()..=r.end()).contains(&char::from(*byte))),
    };
    (b'x'..=b'z').chain(b'!'..=b'~').find(holds).map(char::from)
}
