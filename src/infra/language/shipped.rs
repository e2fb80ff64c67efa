//! The files in `locales/`. The English one defines the keys and their variables.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::LazyLock,
};

use fluent_syntax::parser;

use super::{catalog::Catalog, outline::Outline};

const ENGLISH: &str = include_str!("../../../locales/en.ftl");

pub const FILES: &[(&str, &str)] = &[
    ("cs.ftl", include_str!("../../../locales/cs.ftl")),
    ("de.ftl", include_str!("../../../locales/de.ftl")),
    ("en.ftl", ENGLISH),
    ("es.ftl", include_str!("../../../locales/es.ftl")),
    ("fr.ftl", include_str!("../../../locales/fr.ftl")),
    ("it.ftl", include_str!("../../../locales/it.ftl")),
    ("pt.ftl", include_str!("../../../locales/pt.ftl")),
];

/// Each key, with the variables that its message uses.
type Messages = BTreeMap<String, BTreeSet<&'static str>>;

pub static MESSAGES: LazyLock<Messages> = LazyLock::new(|| messages(ENGLISH));

fn messages(text: &'static str) -> Messages {
    let resource = parser::parse_runtime(text).unwrap_or_else(|(readable, _)| readable);
    let outline = Outline::of(&resource);
    let definitions = outline.definitions.iter();
    definitions
        .map(|it| (it.name.clone(), outline.variables(it)))
        .collect()
}

pub fn catalogs() -> impl Iterator<Item = Catalog> {
    FILES.iter().filter_map(|(name, text)| {
        Some(Catalog::new(name.strip_suffix(".ftl")?.parse().ok()?, text))
    })
}

#[cfg(test)]
#[expect(clippy::disallowed_methods, reason = "the tests read our own sources")]
mod tests {
    use std::{fs, path::Path};

    use super::*;
    use crate::infra::language::check;

    fn sources(directory: &Path) -> String {
        let read = |entry: std::io::Result<fs::DirEntry>| match entry.unwrap().path() {
            path if path.is_dir() => sources(&path),
            path => fs::read_to_string(path).unwrap(),
        };
        fs::read_dir(directory).unwrap().map(read).collect()
    }

    #[test]
    fn every_language_has_the_messages_and_the_variables_of_english() {
        let directory = Path::new(env!("CARGO_MANIFEST_DIR")).join("locales");
        assert_eq!(catalogs().count(), fs::read_dir(directory).unwrap().count());
        for (name, text) in FILES {
            assert_eq!(check(text), [], "{name}");
            let translated = messages(text);
            for (key, variables) in &*MESSAGES {
                assert_eq!(translated.get(key), Some(variables), "{key} in {name}");
            }
        }
    }

    #[test]
    fn the_pages_use_every_message_and_no_other() {
        let src = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
        let code = sources(&src.join("web")) + &sources(&src.join("domain/refusal"));
        let english = &*MESSAGES;
        for key in english.keys() {
            assert!(code.contains(&format!("\"{key}\"")), "{key} is never used");
        }
        let table = fs::read_to_string(src.join("domain/refusal/consequences.rs")).unwrap();
        for key in table.split('"').skip(1).step_by(2) {
            assert!(english.contains_key(key), "{key} has no message");
        }
        for call in ["say", "say_with"].map(|name| format!(".{name}(")) {
            let keys = code
                .split(&call)
                .skip(1)
                .filter_map(|rest| rest.trim_start().strip_prefix('"')?.split('"').next());
            for key in keys {
                assert!(english.contains_key(key), "{key} has no message");
            }
        }
    }
}
