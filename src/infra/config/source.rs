//! Where settings come from, and the list of what is wrong with them.

use std::{cell::RefCell, collections::BTreeMap, fmt, io, path::Path, time::Duration};

use secrecy::{ExposeSecret, SecretString};

use super::{env_file, names, parse, parse::Parsed};
use crate::infra::{input, input::SizeLimit, text_file};

/// Every problem with the settings, each by name and none with a secret.
#[derive(Debug, thiserror::Error)]
#[error("the settings need attention:\n  {}", .0.join("\n  "))]
pub struct Problems(pub Vec<String>);

/// The environment over a `.env` file. An empty value counts as unset.
#[derive(Default)]
pub struct Source {
    values: BTreeMap<String, SecretString>,
    /// The first problem of each setting.
    problems: RefCell<BTreeMap<String, String>>,
}

impl Source {
    /// Hands the environment and `env_file` (else `./.env`, if there is one) to `read`.
    pub fn load<T>(
        env_file: Option<&Path>,
        read: impl FnOnce(&Self) -> Option<T>,
    ) -> Result<T, Problems> {
        let mut source = Self::default();
        source.add_file(env_file);
        source.add_environment();
        source.finish(read)
    }

    fn finish<T>(self, read: impl FnOnce(&Self) -> Option<T>) -> Result<T, Problems> {
        for name in self.values.keys().filter(|name| !names::is_known(name)) {
            match names::most_like(name) {
                Some(known) => self.report(name, format!("no such setting; did you mean {known}?")),
                None => self.report(name, "no such setting"),
            }
        }
        let settings = read(&self);
        let problems = self.problems.into_inner();
        let line = |(name, problem)| format!("{name}: {problem}").replace(char::is_control, "?");
        match settings {
            Some(settings) if problems.is_empty() => Ok(settings),
            _ => Err(Problems(problems.iter().map(line).collect())),
        }
    }

    fn add_file(&mut self, named: Option<&Path>) {
        let path = named.unwrap_or(Path::new(".env"));
        let text = match input::read_file(path, SizeLimit::USUAL) {
            Ok(bytes) => match env_file::text(&bytes) {
                Ok(text) => text,
                Err(problem) => return self.report(&path.display().to_string(), problem),
            },
            // A directory of that name is commonly a Python environment.
            Err(error)
                if named.is_none()
                    && (error.kind() == io::ErrorKind::NotFound || path.is_dir()) =>
            {
                return;
            }
            Err(error) => return self.report(&path.display().to_string(), error),
        };
        for env_file::EnvLine { line, name, value } in env_file::assignments(&text) {
            let earlier = self.values.get(name).map(ExposeSecret::expose_secret);
            let value = value.and_then(|value| match earlier {
                Some(earlier) if earlier != value => Err("an earlier line gives another value"),
                _ => Ok(value),
            });
            match value {
                Ok(value) => self.set(name, value),
                Err(problem) => {
                    self.report(name, format!("{} line {line}: {problem}", path.display()))
                }
            }
        }
    }

    fn add_environment(&mut self) {
        let mut from_file = std::mem::take(&mut self.values);
        for (name, value) in std::env::vars_os() {
            let Some(name) = name.to_str().filter(|name| names::is_ours(name)) else {
                continue;
            };
            match value.to_str() {
                Some(value) => self.set(name, value),
                None => self.report(name, "the value is not UTF-8"),
            }
        }
        // In the environment, either of NAME and NAME_FILE overrides both.
        from_file.retain(|name, _| !self.is_set(name.strip_suffix("_FILE").unwrap_or(name)));
        self.values.extend(from_file);
    }

    fn set(&mut self, name: &str, value: &str) {
        let value = value.trim();
        if !value.is_empty() {
            self.values.insert(name.to_owned(), value.into());
        }
    }

    pub fn report(&self, name: &str, problem: impl fmt::Display) {
        let mut problems = self.problems.borrow_mut();
        problems.entry(name.into()).or_insert(problem.to_string());
    }

    pub fn is_set(&self, name: &str) -> bool {
        self.values.contains_key(name) || self.values.contains_key(&format!("{name}_FILE"))
    }

    pub fn is_any_set(&self, names: &[&str]) -> bool {
        names.iter().any(|name| self.is_set(name))
    }

    /// The first of these synonyms that is set, else the last.
    pub fn first_set<'a>(&self, names: &[&'a str]) -> &'a str {
        let first = names.iter().find(|name| self.is_set(name));
        first.or(names.last()).copied().unwrap_or_default()
    }

    pub fn optional<T>(&self, name: &str, parse: impl FnOnce(&str) -> Parsed<T>) -> Option<T> {
        debug_assert!(
            names::is_known(name),
            "{name} is missing from the list of names"
        );
        let file = self.values.get(&format!("{name}_FILE"));
        let parsed = match (self.values.get(name), file) {
            (None, None) => return None,
            (Some(value), None) => parse(value.expose_secret()),
            (None, Some(path)) => secret_file(name, path).and_then(|it| parse(it.expose_secret())),
            (Some(_), Some(_)) => Err(format!("{name}_FILE is set too; keep one of them")),
        };
        parsed.map_err(|problem| self.report(name, problem)).ok()
    }

    pub fn or<T>(&self, name: &str, default: T, parse: impl FnOnce(&str) -> Parsed<T>) -> T {
        self.optional(name, parse).unwrap_or(default)
    }

    pub fn switch(&self, name: &str, default: bool) -> bool {
        self.or(name, default, parse::switch)
    }

    pub fn duration(&self, name: &str, default: Duration, at_least: Duration) -> Duration {
        self.or(name, default, parse::duration(at_least))
    }

    /// A list with commas between its items, which is empty by default.
    pub fn list<T>(&self, name: &str, item: impl Fn(&str) -> Parsed<T>) -> Vec<T> {
        self.or(name, Vec::new(), parse::list(item))
    }

    pub fn required<T>(
        &self,
        name: &str,
        hint: &str,
        parse: impl FnOnce(&str) -> Parsed<T>,
    ) -> Option<T> {
        if !self.is_set(name) {
            self.report(name, format!("not set; {hint}"));
        }
        self.optional(name, parse)
    }

    #[cfg(test)]
    pub fn of<T>(
        values: &[(&str, &str)],
        read: impl FnOnce(&Self) -> Option<T>,
    ) -> Result<T, Problems> {
        let mut source = Self::default();
        values
            .iter()
            .for_each(|(name, value)| source.set(name, value));
        source.finish(read)
    }
}

/// The path is not printed: it may be the secret itself, given to the wrong name.
fn secret_file(name: &str, path: &SecretString) -> Parsed<SecretString> {
    let bytes = input::read_file(path.expose_secret(), SizeLimit::USUAL)
        .map_err(|error| format!("cannot read {name}_FILE: {error}"))?;
    match text_file::decode(&bytes).trim() {
        "" => Err(format!("{name}_FILE names an empty file")),
        text if text.contains(['\u{FFFD}', '\0', '\n']) => {
            Err(format!("{name}_FILE must hold one line of UTF-8 text"))
        }
        text => Ok(text.into()),
    }
}
