//! Where the value of a variable comes from.

use super::block::Block;

/// How many `set` lines and maps a value is followed through.
const MAX_HOPS: usize = 3;

/// Whether to look into maps too.
#[derive(Clone, Copy, PartialEq)]
pub enum Through {
    Sets,
    SetsAndMaps,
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

    /// The variables in `value`, and those that they may be made of.
    pub fn ingredients(&self, value: &str, through: Through) -> Vec<String> {
        let mut names: Vec<_> = variables(value).collect();
        for _ in 0..MAX_HOPS {
            let sources = names.iter().flat_map(|name| self.sources(name, through));
            names.extend(Vec::from_iter(sources.flat_map(variables)));
            names.sort();
            names.dedup();
        }
        names
    }

    fn sources(&self, name: &str, through: Through) -> Vec<&'a str> {
        let is_it = |variable: &str| variable.trim_start_matches('$').eq_ignore_ascii_case(name);
        let server = self.outwards().find(|block| block.is("server"));
        let lines = server
            .into_iter()
            .chain([self.holder()])
            .flat_map(|block| &block.head.body);
        let lines = lines.flat_map(|line| match line.name.as_str() {
            "if" => &line.body[..],
            _ => std::slice::from_ref(line),
        });
        let sets = lines.filter(|line| line.name == "set" && is_it(line.arg(0)));
        let mut sources: Vec<_> = sets.map(|set| set.arg(1)).collect();

        let http = self
            .outwards()
            .last()
            .filter(|_| through == Through::SetsAndMaps);
        for map in http
            .iter()
            .flat_map(|http| http.own("map"))
            .filter(|map| is_it(map.arg(1)))
        {
            for entry in &map.body {
                sources.push(entry.arg(0));
                // A regex may hand on a part of what it was given.
                if entry.name.starts_with('~') && entry.arg(0).contains('$') {
                    sources.push(map.arg(0));
                }
            }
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
