//! Where the value of a variable comes from.

use std::collections::BTreeSet;

use super::{block::Block, contents::Concern, syntax::Directive};

/// How far a value is followed to its sources. Each variant includes those before it.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Through {
    Sets,
    /// The site's maps, but not our own, which are there to make a client's value harmless.
    SitesMaps,
    Maps,
    /// Also what only chooses a value: the input of a map, and the condition of an `if`.
    Choices,
}

impl<'a> Block<'a> {
    /// What `set` has surely put into a variable. `set` is not inherited: the server's lines run and
    /// then the location's, and the latter not for the methods that a `limit_except` limits.
    pub fn value_of(&self, variable: &str) -> Option<&'a str> {
        let location = Some(self.holder()).filter(|location| !location.has("limit_except"));
        let last_set = |block: &Self| {
            let mut lines = block.contents.about(Concern::Sets, variable).into_iter();
            lines.rfind(|d| d.name == "set" && d.arg(0) == variable)
        };
        let mut blocks = location.into_iter().chain(self.server());
        Some(blocks.find_map(last_set)?.arg(1))
    }

    /// What `$vestibule_app` holds when this location's `relay.conf` reads it: the variable's name
    /// if the value depends on the request, and an empty text if it is not set by then.
    pub fn relayed_app(&self) -> &'a str {
        const APP: &str = "$vestibule_app";
        let name = APP.trim_start_matches('$');
        let sets_app = |line: &Directive| line.sets(name);
        let Some(server) = self.server() else {
            return APP;
        };
        let is_above = |line: &&Directive| line.arg(0) != "$vst_app";
        let above = self.lines().iter().take_while(is_above);
        let lines = server
            .contents
            .about(Concern::Sets, name)
            .into_iter()
            .chain(above);
        let last = lines.filter(|line| line.steps().iter().any(sets_app));
        // Variables outlive an internal redirect.
        let sets_it = |other: &Self| other != self && other.own("set").any(sets_app);
        let may_be_handed_it = || self.is_internal() && server.walk().iter().any(sets_it);
        match last.last() {
            Some(set) if sets_app(set) => set.arg(1),
            None if !may_be_handed_it() && !self.is_mapped(name) => "",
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
        let blocks = self.server().into_iter().chain([self.holder()]);
        let mut sets = Vec::new();
        for line in blocks.flat_map(|block| block.contents.about(Concern::Sets, name)) {
            let condition = Some(line).filter(|line| line.name == "if");
            let steps = line.steps().iter().filter(|step| step.sets(name));
            sets.extend(steps.map(|set| (set, condition)));
        }
        sets
    }

    /// The `map` and `geo` blocks that define a variable.
    fn maps(&self, name: &str) -> Vec<&'a Directive> {
        self.top().contents.about(Concern::Maps, name)
    }

    /// Whether a map gives the variable a value. Our own maps of this kind are empty, and only declare it.
    pub fn is_mapped(&self, name: &str) -> bool {
        self.maps(name).iter().any(|map| !map.body.is_empty())
    }

    /// Whether the configuration makes this variable, and not nginx.
    pub fn defines(&self, name: &str) -> bool {
        !self.sets(name).is_empty() || !self.maps(name).is_empty()
    }

    fn sources(&self, name: &str, through: Through) -> Vec<&'a str> {
        let mut sources = Vec::new();
        for (set, condition) in self.sets(name) {
            sources.push(set.arg(1));
            let condition = condition.filter(|_| through == Through::Choices);
            let tested = condition.iter().flat_map(|line| line.args.iter());
            sources.extend(tested.map(|arg| arg.as_str()));
        }
        let needed = match name.starts_with("vestibule_") {
            true => Through::Maps,
            false => Through::SitesMaps,
        };
        if through < needed {
            return sources;
        }
        let entries = self.top().contents.about(Concern::MapsFromVariables, name);
        sources.extend(entries.iter().map(|entry| entry.arg(0)));
        // A regex may hand on a part of what it was given.
        if through == Through::Choices || entries.iter().any(|it| it.name.starts_with('~')) {
            let maps = self.maps(name).into_iter().filter(|it| !it.body.is_empty());
            sources.extend(maps.map(|map| map.arg(0)));
        }
        sources
    }
}

/// The names of the variables in a value, without `$` and braces, and in lower case as nginx has them.
pub fn variables(value: &str) -> impl Iterator<Item = String> {
    value.split('$').skip(1).map(|rest| {
        let name = rest.trim_start_matches('{').chars();
        let name = name.take_while(|&c| c.is_ascii_alphanumeric() || c == '_');
        name.map(|c| c.to_ascii_lowercase()).collect()
    })
}
