//! What a block holds, indexed once. A server may hold thousands of locations and `http` thousands of
//! servers, and each of those asks about the blocks around it, so no answer may need a pass over them.

use std::{collections::HashMap, ptr, rc::Rc};

use super::{
    address,
    matcher::Matcher,
    stems::{Stem, StemIndex},
    syntax::Directive,
};

/// The ways in which a line can be about a variable or an address.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Concern {
    /// A `set` of the variable, or an `if` that holds one.
    Sets,
    /// The `map` or `geo` that defines the variable.
    Maps,
    /// An entry of such a block whose value has variables.
    MapsFromVariables,
    /// An `allow` or a `deny` of the address.
    Admits,
}

pub struct BlockContents<'a> {
    pub head: &'a Directive,
    /// How the paths begin that this location can match.
    pub stems: Vec<Stem>,
    /// The blocks within this one, in the order of the text.
    pub children: Vec<Rc<Self>>,
    /// The positions among `children` of the exact and prefix locations, and of those with a regex.
    pub paths: StemIndex,
    pub regexes: StemIndex,
    /// The addresses of each upstream, by its name in lower case.
    pub upstreams: HashMap<String, Rc<[String]>>,
    /// Whether this block, or one within it, has the module's directive.
    pub names_module: bool,
    by_name: Vec<&'a Directive>,
    by_subject: Vec<((Concern, String), &'a Directive)>,
}

impl<'a> BlockContents<'a> {
    pub fn of(head: &'a Directive) -> Rc<Self> {
        let blocks = head.body.iter().filter(|line| line.opens_block());
        let children: Vec<_> = blocks.map(Self::of).collect();
        let index = |of_regexes: bool| {
            let has_regex = |it: &Self| matches!(Matcher::of(it.head), Some(Matcher::Regex(_)));
            let chosen = children.iter().enumerate();
            let chosen = chosen.filter(|(_, child)| has_regex(child) == of_regexes);
            StemIndex::new(chosen.map(|(at, child)| (at, &child.stems)))
        };
        let mut by_name = Vec::from_iter(&head.body);
        by_name.sort_by_key(|&line| &line.name);
        let mut by_subject = Vec::from_iter(head.body.iter().flat_map(subjects));
        by_subject.sort_by(|(a, _), (b, _)| a.cmp(b));
        by_subject.dedup_by(|a, b| a.0 == b.0 && ptr::eq(a.1, b.1));
        let upstreams = head.body.iter().filter(|line| line.name == "upstream");
        let with_addresses =
            |it: &Directive| (it.arg(0).to_ascii_lowercase(), address::of_upstream(it));
        Rc::new(Self {
            head,
            stems: Matcher::of(head).map_or(Vec::new(), Matcher::stems),
            paths: index(false),
            regexes: index(true),
            names_module: head.body.iter().any(|line| line.name == "vestibule")
                || children.iter().any(|child| child.names_module),
            children,
            upstreams: upstreams.map(with_addresses).collect(),
            by_name,
            by_subject,
        })
    }

    /// The lines of this name, in the order of the text.
    pub fn named(&self, name: &str) -> &[&'a Directive] {
        run(&self.by_name, |line| line.name.as_str(), name)
    }

    /// The lines that concern `subject` in that way, in the order of the text.
    pub fn about(&self, concern: Concern, subject: &str) -> Vec<&'a Directive> {
        let found = run(&self.by_subject, |(key, _)| key, &key(concern, subject));
        found.iter().map(|&(_, line)| line).collect()
    }

    /// The block that one of this block's lines opens.
    pub fn child(&self, head: &Directive) -> Option<&Rc<Self>> {
        let address = |child: &Rc<Self>| ptr::from_ref(child.head);
        let at = (self.children).binary_search_by_key(&ptr::from_ref(head), address);
        self.children.get(at.ok()?)
    }
}

fn key(concern: Concern, subject: &str) -> (Concern, String) {
    let name = subject.trim_start_matches('$');
    (concern, name.to_ascii_lowercase())
}

fn subjects(line: &Directive) -> Vec<((Concern, String), &Directive)> {
    match (line.name.as_str(), line.args.last()) {
        ("set" | "if", _) => {
            let sets = line.steps().iter().filter(|step| step.name == "set");
            sets.map(|set| (key(Concern::Sets, set.arg(0)), line))
                .collect()
        }
        ("map" | "geo", Some(variable)) => {
            let entries = line.body.iter().filter(|entry| entry.arg(0).contains('$'));
            let entries = entries.map(|entry| (key(Concern::MapsFromVariables, variable), entry));
            entries
                .chain([(key(Concern::Maps, variable), line)])
                .collect()
        }
        ("allow" | "deny", Some(address)) => vec![(key(Concern::Admits, address), line)],
        _ => Vec::new(),
    }
}

/// The items of a sorted list that have this key.
fn run<'s, T, K: Ord + ?Sized>(sorted: &'s [T], key: impl Fn(&T) -> &K, wanted: &K) -> &'s [T] {
    let (_, rest) = sorted.split_at(sorted.partition_point(|item| key(item) < wanted));
    let (found, _) = rest.split_at(rest.partition_point(|item| key(item) == wanted));
    found
}
