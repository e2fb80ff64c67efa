//! The operator's Fluent files. Their errors are among those of the settings.

use super::Report;
use crate::infra::config::Locales;

const SUBJECT: &str = "languages";

pub fn check(locales: &Locales, report: &mut Report) {
    let mut tags = Vec::new();
    for language in locales.languages.iter() {
        tags.push(match language.untranslated() {
            0 => language.locale.to_string(),
            count => format!("{} (texts left in English: {count})", language.locale),
        });
    }
    tags.sort();
    report.pass(SUBJECT, tags.join(", "));
    for warning in &locales.warnings {
        let fix = "compare with the en.ftl that `vestibule locales --out DIR` writes";
        report.warn(SUBJECT, warning, fix);
    }
}
