//! The operator's Fluent files. Their errors are among those of the settings.

use super::Topic;
use crate::infra::config::Locales;

pub fn check(locales: &Locales, topic: Topic) {
    let mut tags = Vec::new();
    for language in locales.languages.iter() {
        tags.push(match language.untranslated() {
            0 => language.locale.to_string(),
            count => format!("{} (texts left in English: {count})", language.locale),
        });
    }
    tags.sort();
    topic.pass(tags.join(", "));
    for warning in &locales.warnings {
        let fix = "compare with the en.ftl that `vestibule locales --out DIR` writes";
        topic.warn(warning, fix);
    }
}
