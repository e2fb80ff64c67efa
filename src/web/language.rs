//! The words on pages, from one Fluent file per language.

use std::sync::LazyLock;

use actix_web::{
    HttpMessage, HttpRequest,
    http::header::{AcceptLanguage, Preference, Quality},
};
use fluent_bundle::{FluentArgs, FluentResource, FluentValue, concurrent::FluentBundle};

/// English comes first.
const FILES: [(&str, &str); 7] = [
    ("en", include_str!("../../locales/en.ftl")),
    ("cs", include_str!("../../locales/cs.ftl")),
    ("de", include_str!("../../locales/de.ftl")),
    ("es", include_str!("../../locales/es.ftl")),
    ("fr", include_str!("../../locales/fr.ftl")),
    ("it", include_str!("../../locales/it.ftl")),
    ("pt", include_str!("../../locales/pt.ftl")),
];

static LANGUAGES: LazyLock<[Language; 7]> =
    LazyLock::new(|| FILES.map(|(tag, file)| Language::new(tag, file)));

pub struct Language {
    pub tag: &'static str,
    bundle: FluentBundle<FluentResource>,
}

impl Language {
    fn new(tag: &'static str, file: &str) -> Self {
        let mut bundle = FluentBundle::new_concurrent(tag.parse().into_iter().collect());
        // The invisible isolation marks would end up in JSON and in copied text.
        bundle.set_use_isolating(false);
        bundle.add_resource_overriding(
            FluentResource::try_new(file.to_owned()).unwrap_or_else(|(readable, _)| readable),
        );
        Self { tag, bundle }
    }

    /// The best match for `Accept-Language`, else English.
    pub fn of(request: &HttpRequest) -> &'static Self {
        let mut preferences = request
            .get_header::<AcceptLanguage>()
            .unwrap_or(AcceptLanguage(Vec::new()));
        preferences.retain(|preference| preference.quality > Quality::ZERO);
        let spoken = |preference: Preference<_>| {
            let tag: actix_web::http::header::LanguageTag = preference.into_item()?;
            LANGUAGES
                .iter()
                .find(|known| known.tag.eq_ignore_ascii_case(tag.primary_language()))
        };
        preferences
            .ranked()
            .into_iter()
            .find_map(spoken)
            .unwrap_or(&LANGUAGES[0])
    }

    /// Plain text, which the template still has to escape.
    pub fn say<'a>(
        &self,
        key: &str,
        values: impl IntoIterator<Item = (&'a str, FluentValue<'a>)>,
    ) -> String {
        let Some(pattern) = self
            .bundle
            .get_message(key)
            .and_then(|message| message.value())
        else {
            tracing::error!(key, language = self.tag, "a message is missing");
            return key.to_owned();
        };
        self.bundle
            .format_pattern(
                pattern,
                Some(&FluentArgs::from_iter(values)),
                &mut Vec::new(),
            )
            .into_owned()
    }
}

#[cfg(test)]
mod tests {
    use std::{
        collections::{BTreeMap, BTreeSet},
        fs,
        path::Path,
    };

    use super::*;

    /// Each key, with the variables that its message uses.
    fn messages(file: &str) -> BTreeMap<&str, BTreeSet<&str>> {
        assert!(FluentResource::try_new(file.to_owned()).is_ok());
        let (mut messages, mut key) = (BTreeMap::<_, BTreeSet<_>>::new(), "");
        for line in file.lines() {
            if line.starts_with(|c: char| c.is_ascii_lowercase()) {
                key = line.split(' ').next().unwrap();
                assert!(
                    messages.insert(key, BTreeSet::new()).is_none(),
                    "{key} is there twice"
                );
            }
            for variable in line.split('$').skip(1) {
                messages
                    .get_mut(key)
                    .unwrap()
                    .extend(variable.split(' ').next());
            }
        }
        messages
    }

    fn sources(directory: &Path) -> String {
        let read = |entry: std::io::Result<fs::DirEntry>| match entry.unwrap().path() {
            path if path.is_dir() => sources(&path),
            path => fs::read_to_string(path).unwrap(),
        };
        fs::read_dir(directory).unwrap().map(read).collect()
    }

    #[test]
    fn every_language_has_the_messages_and_the_variables_of_english() {
        for (tag, file) in FILES {
            assert_eq!(messages(file), messages(FILES[0].1), "{tag}");
        }
    }

    #[test]
    fn the_pages_use_every_message_and_no_other() {
        let src = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
        let code = sources(&src.join("web")) + &sources(&src.join("refusal"));
        let english = messages(FILES[0].1);
        for key in english.keys() {
            assert!(code.contains(&format!("\"{key}\"")), "{key} is never used");
        }
        let table = fs::read_to_string(src.join("refusal/consequences.rs")).unwrap();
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
