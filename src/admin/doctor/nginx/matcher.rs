//! What a location or a rewrite matches, and sample paths for a regex.

use std::{cell::RefCell, collections::HashMap, rc::Rc};

use regex_lite::{Regex, RegexBuilder};
use regex_syntax::hir::{Class, Hir, HirKind};

use super::{
    stems::Stem,
    syntax::{Directive, MAX_DEPTH},
};

/// How many sample texts are made from one regex, and the most bytes in each.
const MAX_SAMPLES: usize = 256;
const LONGEST_SAMPLE: usize = 256;
/// The most memory for a compiled regex. `[a-z]{1,255}` takes about a third of this.
const LARGEST_REGEX: usize = 64 << 10;
const KEPT_REGEXES: usize = 4096;

/// Regexes by their text and whether they ignore case. `None` stands for one that does not compile.
type Regexes = HashMap<(String, bool), Option<Rc<Regex>>>;

thread_local! {
    /// The regexes that were compiled lately.
    static COMPILED: RefCell<Regexes> = RefCell::default();
}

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
    pub fn of(location: &'a Directive) -> Option<Self> {
        let (modifier, text) = match &*location.args {
            _ if location.name != "location" => return None,
            [modifier, text] => (modifier.as_str(), text.as_str()),
            [text] => ["=", "~*", "~", "@"]
                .into_iter()
                .find_map(|modifier| Some((modifier, text.strip_prefix(modifier)?)))
                .unwrap_or(("", text.as_str())),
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

    /// How the paths begin that this can match.
    pub fn stems(self) -> Vec<Stem> {
        match self {
            Self::Exact(path) | Self::Prefix { path, .. } => vec![Stem::of_prefix(path)],
            Self::Regex(pattern) if pattern.compile().is_some() => match pattern.parse() {
                Some(regex) => Stem::of_regex(&regex),
                None => vec![Stem::default()],
            },
            Self::Regex(_) | Self::Named => Vec::new(),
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

    /// `None` if the regex needs PCRE, as look-around and back-references do, or is past our limits.
    pub fn compile(self) -> Option<Rc<Regex>> {
        let build = || {
            let mut builder = RegexBuilder::new(self.text);
            builder
                .nest_limit(MAX_DEPTH as u32)
                .size_limit(LARGEST_REGEX);
            builder
                .case_insensitive(self.ignores_case)
                .build()
                .ok()
                .map(Rc::new)
        };
        COMPILED.with_borrow_mut(|compiled| {
            if compiled.len() > KEPT_REGEXES {
                compiled.clear();
            }
            let entry = compiled.entry((self.text.into(), self.ignores_case));
            entry.or_insert_with(build).clone()
        })
    }

    fn parse(self) -> Option<Hir> {
        let mut parser = regex_syntax::ParserBuilder::new();
        parser
            .nest_limit(MAX_DEPTH as u32)
            .unicode(false)
            .utf8(false);
        parser.build().parse(self.text).ok()
    }

    /// Short paths that the regex matches and that begin with `prefix`. Wherever in the regex the prefix
    /// ends, the rest is the tail of one of the regex's own samples.
    pub fn paths_below(self, prefix: &str) -> Vec<String> {
        let (Some(regex), Some(hir)) = (self.compile(), self.parse()) else {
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
    let mut all: Vec<String> = match hir.kind() {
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
    };
    all.retain(|sample| sample.len() <= LONGEST_SAMPLE);
    all.truncate(MAX_SAMPLES);
    all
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
