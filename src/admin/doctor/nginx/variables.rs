//! Where the value of a variable comes from.

use std::{collections::BTreeSet, iter};

use super::{block::Block, syntax::Directive};

/// How far a value is followed. Each goes as far as those before it.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Through {
    Sets,
    /// Not into our own maps, which are there to make a client's value harmless.
    SitesMaps,
    Maps,
    /// Also to what only chooses a value: the input of a map, and the condition of an `if`.
    Choices,
}

impl<'a> Block<'a> {
    /// What `set` has surely put into a variable. It is not inherited: the server's lines run and
    /// then the location's, and the latter not for the methods that a `limit_except` limits.
    pub fn value_of(&self, variable: &str) -> Option<&'a str> {
        let location = Some(self.holder()).filter(|location| !location.has("limit_except"));
        let server = self.outwards().find(|block| block.is("server"));
        let last_set = |block: &Self| block.own("set").filter(|d| d.arg(0) == variable).last();
        let set = location.into_iter().chain(server).find_map(last_set)?;
        Some(set.arg(1))
    }

    /// What `$vestibule_app` holds when this location's `relay.conf` reads it: its own name if that
    /// depends on the request, and nothing if it is not set by then.
    pub fn relayed_app(&self) -> &'a str {
        const APP: &str = "$vestibule_app";
        let name = APP.trim_start_matches('$');
        let sets_app = |line: &Directive| line.name == "set" && is_named(line.arg(0), name);
        let Some(server) = self.outwards().find(|block| block.is("server")) else {
            return APP;
        };
        let above = self
            .head
            .body
            .iter()
            .take_while(|line| line.arg(0) != "$vst_app");
        let last =
            server.head.body.iter().chain(above).filter(|line| {
                sets_app(line) || (line.name == "if" && line.body.iter().any(sets_app))
            });
        // Variables outlive an internal redirect.
        let sets_it = |other: &Self| other != self && other.head.body.iter().any(sets_app);
        let may_be_handed_it = self.is_internal() && server.walk().iter().any(sets_it);
        match last.last() {
            Some(set) if sets_app(set) => set.arg(1),
            // Our own map only declares the variable, and is empty.
            None if !may_be_handed_it && self.maps(name).all(|map| map.body.is_empty()) => "",
            _ => APP,
        }
    }

    /// The variables in `value`, and those that they may be made of.
    pub fn ingredients(&self, value: &str, through: Through) -> BTreeSet<String> {
        let mut names = BTreeSet::new();
        let mut pending: Vec<_> = variables(value).collect();
        while let Some(name) = pending.pop() {
            if names.insert(name.clone()) {
                pending.extend(self.sources(&name, through).into_iter().flat_map(variables));
            }
        }
        names
    }

    /// The `set` lines that may run for a variable, each with the `if` around it.
    pub fn sets(&self, name: &str) -> Vec<(&'a Directive, Option<&'a Directive>)> {
        let server = self.outwards().find(|block| block.is("server"));
        let blocks = server.into_iter().chain([self.holder()]);
        let mut sets = Vec::new();
        for line in blocks.flat_map(|block| &block.head.body) {
            let condition = Some(line).filter(|line| line.name == "if");
            let lines = condition.map_or(std::slice::from_ref(line), |line| &line.body);
            let is_it = |line: &&Directive| line.name == "set" && is_named(line.arg(0), name);
            sets.extend(lines.iter().filter(is_it).zip(iter::repeat(condition)));
        }
        sets
    }

    /// The `map` and `geo` blocks that define a variable.
    fn maps(&self, name: &str) -> impl Iterator<Item = &'a Directive> {
        let http = self.outwards().last().unwrap_or(self);
        let defines = move |map: &&Directive| map.args.last().is_some_and(|to| is_named(to, name));
        http.own("map").chain(http.own("geo")).filter(defines)
    }

    /// Whether the configuration makes this variable, and not nginx.
    pub fn defines(&self, name: &str) -> bool {
        !self.sets(name).is_empty() || self.maps(name).next().is_some()
    }

    fn sources(&self, name: &str, through: Through) -> Vec<&'a str> {
        let mut sources = Vec::new();
        for (set, condition) in self.sets(name) {
            sources.push(set.arg(1));
            let condition = condition.filter(|_| through == Through::Choices);
            sources.extend(
                condition
                    .iter()
                    .flat_map(|line| &line.args)
                    .map(String::as_str),
            );
        }
        let needed = match name.starts_with("vestibule_") {
            true => Through::Maps,
            false => Through::SitesMaps,
        };
        if through < needed {
            return sources;
        }
        for map in self.maps(name) {
            for entry in &map.body {
                sources.push(entry.arg(0));
                // A regex may hand on a part of what it was given.
                let captures = entry.name.starts_with('~') && entry.arg(0).contains('$');
                if captures || through == Through::Choices {
                    sources.push(map.arg(0));
                }
            }
        }
        sources
    }
}

pub fn is_named(variable: &str, name: &str) -> bool {
    variable.trim_start_matches('$').eq_ignore_ascii_case(name)
}

/// The names of the variables in a value, without `$` and braces, and in lower case as nginx has them.
pub fn variables(value: &str) -> impl Iterator<Item = String> {
    value.split('$').skip(1).map(|rest| {
        let name = rest.trim_start_matches('{').chars();
        let name = name.take_while(|&c| c.is_ascii_alphanumeric() || c == '_');
        name.map(|c| c.to_ascii_lowercase()).collect()
    })
}
