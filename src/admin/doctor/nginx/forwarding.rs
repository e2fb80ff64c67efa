//! The path that an app gets, after the rewrites of its location and the URI of its pass.

use std::{collections::BTreeSet, rc::Rc};

use regex_lite::{Captures, Regex};

use super::{
    block::Block, matcher::Pattern, pass::UpstreamPass, stems::Stem, syntax::Directive,
    variables::variables,
};

/// The variables that stand for the path or the query, whatever a regex has captured.
const OF_THE_REQUEST: [&str; 5] = ["uri", "request_uri", "is_args", "args", "query_string"];

impl Block<'_> {
    /// Whether the request stays in this location after that rewrite.
    pub fn keeps_after(&self, rewrite: &Directive) -> bool {
        match rewrite.arg(2) {
            "" => self.has("break"),
            flag => flag == "break",
        }
    }
}

impl UpstreamPass<'_> {
    pub fn changes_paths(&self) -> bool {
        !matches!(self.uri, "" | "$request_uri" | "$uri") || !self.rewrites().is_empty()
    }

    /// The rewrites after which the request still comes here, each with its block.
    fn rewrites(&self) -> Vec<(Block<'_>, &Directive)> {
        let location = self.block.holder();
        let mut rewrites = Vec::new();
        for block in [location].into_iter().chain(&location.children_named("if")) {
            let kept = block.own("rewrite").filter(|line| block.keeps_after(line));
            rewrites.extend(kept.map(|line| (block.clone(), line)));
        }
        rewrites
    }

    /// How the paths begin that the app can get.
    pub fn delivered_stems(&self) -> Vec<Stem> {
        let of_target =
            |target: &str| Stem::of_prefix(target.split(['$', '?']).next().unwrap_or_default());
        let mut stems = match self.uri {
            "" | "$request_uri" | "$uri" => self.block.stems(),
            uri => vec![of_target(uri)],
        };
        stems.extend(
            self.rewrites()
                .iter()
                .map(|(_, line)| of_target(line.arg(1))),
        );
        stems
    }

    /// Whether the path that the app gets depends on more than the path that was asked for.
    pub fn computes_paths(&self) -> bool {
        let is_open = |target: &str, regex: Option<Rc<Regex>>| {
            let groups = regex
                .iter()
                .flat_map(|regex| regex.capture_names().flatten());
            let known: Vec<_> = groups.chain(OF_THE_REQUEST).collect();
            variables(without_query(target)).any(|name| {
                let is_numbered = regex.is_some() && name.starts_with(|c: char| c.is_ascii_digit());
                !is_numbered && !known.iter().any(|known| known.eq_ignore_ascii_case(&name))
            })
        };
        is_open(self.uri, self.block.holder().regex())
            || self.rewrites().iter().any(|(block, line)| {
                block.is("if") || is_open(line.arg(1), Pattern::of_rewrite(line).compile())
            })
    }

    /// The path that the app gets for a request to `asked`, unless a rewrite sends that elsewhere.
    pub fn delivers(&self, asked: &str) -> Option<String> {
        let location = self.block.holder();
        let mut rewritten: Option<String> = None;
        let mut stays = true;
        for line in location.own("rewrite") {
            let path = rewritten.as_deref().unwrap_or(asked);
            let regex = Pattern::of_rewrite(line).compile();
            if let Some(captures) = regex.and_then(|regex| regex.captures(path)) {
                rewritten = Some(fill(line.arg(1), asked, path, Some(&captures)));
                stays = location.keeps_after(line);
                if !line.arg(2).is_empty() {
                    break;
                }
            }
        }
        let path = match rewritten {
            _ if self.uri.contains('$') => {
                let regex = location.regex();
                let captures = regex.and_then(|regex| regex.captures(asked));
                let path = rewritten.as_deref().unwrap_or(asked);
                fill(self.uri, asked, path, captures.as_ref())
            }
            Some(path) => path,
            None => self.forwards(asked),
        };
        stays.then_some(path)
    }

    /// Paths for which the app gets `wanted`. Each is a beginning that the location or one of its
    /// rewrites looks for, and an end of `wanted`.
    pub fn paths_to(&self, wanted: &str) -> impl Iterator<Item = String> {
        let mut samples = self.block.holder().beginnings();
        for (_, line) in self.rewrites() {
            let paths = Pattern::of_rewrite(line).paths_below("/");
            samples.extend(paths.into_iter().take(2));
        }
        let mut guesses = BTreeSet::new();
        for sample in &samples {
            let cuts = sample.match_indices('/').map(|(at, _)| at);
            let heads = cuts.chain([sample.len()]).filter_map(|at| sample.get(..at));
            for head in heads {
                let tails = (0..=wanted.len()).filter_map(|at| wanted.get(at..));
                guesses.extend(tails.map(|tail| format!("{head}{tail}")));
            }
        }
        guesses.into_iter().filter(move |path| {
            path.starts_with('/')
                && !path.contains("//")
                && self.delivers(path).is_some_and(|got| got == wanted)
        })
    }
}

fn without_query(target: &str) -> &str {
    target.split_once('?').map_or(target, |(path, _)| path)
}

/// The path in `target`, with its variables filled in. Unknown variables are empty.
fn fill(target: &str, asked: &str, current: &str, captures: Option<&Captures>) -> String {
    let mut parts = without_query(target).split('$');
    let mut path = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        let part = part.trim_start_matches('{');
        let end = match part.starts_with(|c: char| c.is_ascii_digit()) {
            true => Some(1),
            false => part.find(|c: char| !c.is_ascii_alphanumeric() && c != '_'),
        };
        let (name, rest) = part.split_at(end.unwrap_or(part.len()));
        let group = captures.and_then(|captures| match name.parse() {
            Ok(number) => captures.get(number),
            Err(_) => captures.name(name),
        });
        path += match name {
            "request_uri" => asked,
            "uri" => current,
            _ => group.map_or("", |group| group.as_str()),
        };
        path += rest.trim_start_matches('}');
    }
    // Most apps take two slashes for one.
    path.replace("//", "/")
}
