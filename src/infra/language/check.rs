//! What is wrong with an operator's Fluent file.

use fluent_syntax::{parser, parser::ParserError};

use super::{
    outline::{Definition, MOST_PLACEABLES, Outline, Placeable},
    shipped::MESSAGES,
};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Severity {
    /// The entry is wrong in any release, so Vestibule does not start.
    Error,
    /// The entry may be right in another release. It is ignored, since a text is no reason to stop
    /// an upgrade or a rollback.
    Warning,
}

#[derive(Debug, PartialEq)]
pub struct LocaleFinding {
    pub line: usize,
    pub severity: Severity,
    pub problem: String,
}

/// Lists the mistakes in a file, in the order of their lines.
pub fn check(text: &str) -> Vec<LocaleFinding> {
    // The parser panics on a short escape before a non-ASCII character, as in "\u00é". Such
    // characters have no part in the syntax, so each of their bytes becomes a question mark.
    let mask = |byte: u8| {
        if byte.is_ascii() {
            char::from(byte)
        } else {
            '?'
        }
    };
    let ascii: String = text.bytes().map(mask).collect();
    let mut checker = Checker {
        text: &ascii,
        line_ends: ascii.match_indices('\n').map(|(at, _)| at).collect(),
        findings: Vec::new(),
    };
    if let Some(offset) = text.find([char::REPLACEMENT_CHARACTER, '\0']) {
        checker.add(
            offset,
            Severity::Error,
            "this is not UTF-8; save the file as UTF-8".into(),
        );
        return checker.findings;
    }
    if let Some(line) = too_nested(&ascii) {
        let problem = format!("this entry has more than the limit of {MOST_PLACEABLES} {{ and (");
        checker.error(line, problem);
        return checker.findings;
    }
    let resource = parser::parse_runtime(ascii.as_str()).unwrap_or_else(|(readable, errors)| {
        errors.iter().for_each(|error| checker.syntax(error));
        readable
    });
    checker.indented_keys();
    let outline = Outline::of(&resource);
    for definition in &outline.definitions {
        checker.structure(definition, &outline);
        if !definition.is_term() {
            checker.key_and_variables(definition, &outline);
        }
    }
    checker.findings.sort_by_key(|finding| finding.line);
    checker.findings
}

/// The line on which an entry opens too many brackets. The parser recurses at each, and has no limit of
/// its own. Closing ones are not counted, since only the parser knows which of them are text.
fn too_nested(text: &str) -> Option<&str> {
    let is_in_key = |c: char| c.is_ascii_alphanumeric() || matches!(c, '-' | '_');
    let mut opened = 0;
    // No expression goes on past a key or into a comment.
    text.lines().filter(|it| !it.starts_with('#')).find(|line| {
        let key = line.split_once('=').map(|(key, _)| key.trim_end());
        if key.is_some_and(|key| !key.is_empty() && key.chars().all(is_in_key)) {
            opened = 0;
        }
        opened += line.matches(['{', '(']).count();
        opened > MOST_PLACEABLES
    })
}

struct Checker<'a> {
    text: &'a str,
    line_ends: Vec<usize>,
    findings: Vec<LocaleFinding>,
}

impl Checker<'_> {
    fn syntax(&mut self, error: &ParserError) {
        // The parser notices an unclosed brace only at the next message.
        let entry = error
            .slice
            .as_ref()
            .filter(|it| !it.contains(&error.pos.start));
        let offset = entry.unwrap_or(&error.pos).start;
        self.add(
            offset,
            Severity::Error,
            format!("not valid Fluent: {error}"),
        );
    }

    /// Fluent reads an indented key as a continuation of the message above it.
    fn indented_keys(&mut self) {
        for line in self.text.lines().filter(|line| line.starts_with(' ')) {
            if let Some((key, _)) = line.split_once('=')
                && MESSAGES.contains_key(key.trim())
            {
                self.error(line, format!("remove the spaces before {}", key.trim()));
            }
        }
    }

    fn structure(&mut self, definition: &Definition, outline: &Outline) {
        let Definition { name, at, uses } = definition;
        if let Some(first) = outline
            .get(name)
            .filter(|it| !std::ptr::eq(*it, definition))
        {
            let line = self.line(self.offset(first.at));
            self.error(at, format!("{name} is already on line {line}"));
        }
        let reached = outline.reached_from(definition);
        if reached.iter().any(|it| it.name == *name) {
            self.error(at, format!("{name} refers to itself"));
        } else if reached.len() > MOST_PLACEABLES {
            let problem =
                format!("{name} refers to more than the limit of {MOST_PLACEABLES} entries");
            self.error(at, problem);
        }
        for used in uses {
            match used {
                Placeable::Function(function) => {
                    self.error(
                        function,
                        format!("there is no function {function}, nor any other"),
                    );
                }
                Placeable::Reference { name, at } if outline.get(name).is_none() => self.error(
                    at,
                    format!("{name} is not defined in this file; a variable begins with $"),
                ),
                _ => {}
            }
        }
    }

    fn key_and_variables(&mut self, message: &Definition, outline: &Outline) {
        let key = &message.name;
        let Some(given) = MESSAGES.get(key) else {
            let hint = most_like(key).map(|known| format!("; did you mean {known}?"));
            let hint = hint.unwrap_or_default();
            return self.warn(message.at, format!("no text has the key {key}{hint}"));
        };
        let known: Vec<_> = given.iter().map(|name| format!("${name}")).collect();
        let known = match known.as_slice() {
            [] => "none".to_owned(),
            names => names.join(" and "),
        };
        for unknown in outline.variables(message).difference(given) {
            self.warn(
                unknown,
                format!("{key} has no variable ${unknown}; it has {known}"),
            );
        }
    }

    fn error(&mut self, at: &str, problem: String) {
        self.add(self.offset(at), Severity::Error, problem);
    }

    fn warn(&mut self, at: &str, problem: String) {
        self.add(self.offset(at), Severity::Warning, problem);
    }

    fn add(&mut self, offset: usize, severity: Severity, problem: String) {
        self.findings.push(LocaleFinding {
            line: self.line(offset),
            severity,
            problem,
        });
    }

    /// The syntax tree has no positions, but its names are slices of the text.
    fn offset(&self, slice: &str) -> usize {
        slice
            .as_ptr()
            .addr()
            .saturating_sub(self.text.as_ptr().addr())
    }

    fn line(&self, offset: usize) -> usize {
        1 + self.line_ends.partition_point(|&end| end < offset)
    }
}

fn most_like(key: &str) -> Option<&'static String> {
    let key = key.to_ascii_lowercase();
    let distance = |known| {
        (
            strsim::damerau_levenshtein(&key, String::as_str(known)),
            known,
        )
    };
    let is_near = |known: &&String| known.len().abs_diff(key.len()) <= 4;
    let (distance, known) = MESSAGES.keys().filter(is_near).map(distance).min()?;
    (distance <= 4).then_some(known)
}

#[cfg(test)]
mod tests {
    use super::{Severity::*, *};

    #[test]
    fn each_mistake_is_named_once_with_its_line() {
        for (text, line, severity, words) in [
            ("cancel: x", 2, Error, "not valid Fluent"),
            (r#"cancel = { "\u00é" }"#, 2, Error, "escape sequence"),
            ("cancel =\nlogin-or = y", 2, Error, "not valid Fluent"),
            (
                "mfa-account = ü { $who\nlogin-or = y",
                2,
                Error,
                "not valid Fluent",
            ),
            (
                "field-remember = { $days ->\n [one] x\n}",
                4,
                Error,
                "default variant",
            ),
            ("  cancel = x", 2, Error, "remove the spaces before cancel"),
            ("\ncontinue = x", 3, Error, "continue is already on line 1"),
            ("cancel = gr\u{FFFD}n", 2, Error, "save the file as UTF-8"),
            (
                "field-remember = { NUMBER($days) }",
                2,
                Error,
                "no function NUMBER",
            ),
            ("mfa-account = { who }", 2, Error, "who is not defined"),
            ("cancel = { -brand }", 2, Error, "-brand is not defined"),
            ("cancel = { cancel }", 2, Error, "refers to itself"),
            ("Login_titel = x", 2, Warning, "did you mean login-title?"),
            (
                "cancel = x\n .title = y",
                3,
                Warning,
                "no text has the key cancel.title",
            ),
            (
                "mfa-account = { $user }",
                2,
                Warning,
                "no variable $user; it has $who",
            ),
            (
                "field-remember = { $days ->\n [one] { $n }\n *[other] x\n}",
                3,
                Warning,
                "$n",
            ),
            (
                "mfa-account = { $who }\ncancel = { mfa-account }",
                2,
                Warning,
                "it has none",
            ),
        ] {
            let findings = check(&format!("continue = Go\n{text}"));
            let [finding] = &findings[..] else {
                panic!("{text}: {findings:?}");
            };
            assert_eq!((finding.line, finding.severity), (line, severity), "{text}");
            assert!(finding.problem.contains(words), "{text}: {finding:?}");
        }
    }

    #[test]
    fn nesting_is_refused_before_the_parser_meets_it() {
        let ways = [
            "{",
            "F(",
            "\nF(",
            "-a(",
            "\"}\" ->\n *[a] {",
            "$a ->\n *[a] b\n c = \"{",
        ];
        for opener in ways {
            let findings = check(&format!("cancel = {{ {}", opener.repeat(15_000)));
            assert!(findings[0].problem.contains("limit of 100"), "{opener}");
        }
        let deepest = format!("{} \"x\" {}", "{".repeat(100), "}".repeat(100));
        assert_eq!(
            check(&format!("cancel = {deepest}\n# (\ncontinue = {deepest}")),
            []
        );
    }

    #[test]
    fn a_chain_of_references_is_no_longer_than_fluent_follows() {
        let chain = |length: usize| {
            let links = (1..length).map(|n| format!("-t{n} = {{ -t{} }}\n", n + 1));
            let links: String = links.collect();
            check(&format!("cancel = {{ -t1 }}\n{links}-t{length} = x"))
        };
        assert_eq!(chain(100), []);
        assert!(chain(101)[0].problem.contains("cancel refers to more than"));
    }

    #[test]
    fn terms_references_and_unused_variables_are_fine() {
        let text = "-brand = { $case ->\n [dative] Acmu\n *[other] Acme\n}\n .gender = f\n\
            login-title = { -brand.gender ->\n *[f] K { -brand(case: \"dative\") }\n}\n\
            # A comment\nlogin-submit = { login-title }\nmfa-account = Your\n  account";
        assert_eq!(check(text), []);
    }
}
