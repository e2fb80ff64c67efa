//! The texts of the pages: the shipped Fluent files, and the operator's files, which override them.

mod catalog;
mod check;
mod locale;
mod outline;
mod shipped;

use std::{cmp::Reverse, sync::Arc};

pub use catalog::Catalog;
pub use check::{Severity, check};
use fluent_bundle::FluentArgs;
use fluent_langneg::{NegotiationStrategy, negotiate::filter_matches};
pub use locale::Locale;
pub use shipped::FILES;

const LEFT_TO_RIGHT_ISOLATE: char = '\u{2066}';
const POP_ISOLATE: char = '\u{2069}';

/// Every language that a visitor can get.
pub struct Languages {
    english: Arc<Language>,
    /// English comes first.
    all: Vec<Arc<Language>>,
}

impl Languages {
    pub fn new(operators: Vec<Catalog>) -> Self {
        let catalogs = operators.into_iter().chain(shipped::catalogs());
        let catalogs: Vec<_> = catalogs.map(Arc::new).collect();
        let language = |locale: &Locale| Arc::new(Language::new(locale, &catalogs));
        let english = language(&Locale::english());
        let mut all = vec![english.clone()];
        for catalog in &catalogs {
            if all.iter().all(|known| known.locale != catalog.locale) {
                all.push(language(&catalog.locale));
            }
        }
        Self { english, all }
    }

    /// The best match for the first wanted locale that has a match, else English.
    pub fn choose(&self, wanted: &[Locale], refused: &[Locale]) -> Arc<Language> {
        let locales = self.iter().map(|language| &language.locale);
        let mut offered: Vec<_> = locales.filter(|it| !refused.contains(it)).collect();
        // The first of equal matches wins, and `zh-Hans` also has the texts of `zh`.
        offered.sort_by_key(|locale| Reverse(locale.specificity()));
        let best = filter_matches(wanted, &offered, NegotiationStrategy::Lookup).pop();
        let language = self.all.iter().find(|it| Some(&&it.locale) == best);
        language.unwrap_or(&self.english).clone()
    }

    pub fn iter(&self) -> impl Iterator<Item = &Language> {
        self.all.iter().map(Arc::as_ref)
    }
}

pub struct Language {
    pub locale: Locale,
    /// The files in the order of look-up, such as `pt-BR`, `pt`, `en`. The operator's come before ours.
    catalogs: Vec<Arc<Catalog>>,
}

impl Language {
    fn new(locale: &Locale, all: &[Arc<Catalog>]) -> Self {
        let english = Locale::english();
        let own = all.iter().filter(|it| it.locale.includes(locale));
        let mut catalogs: Vec<_> = own.cloned().collect();
        catalogs.sort_by_key(|catalog| Reverse(catalog.locale.specificity()));
        catalogs.extend(all.iter().filter(|it| it.locale == english).cloned());
        Self {
            locale: locale.clone(),
            catalogs,
        }
    }

    /// The value of HTML's `dir`.
    pub fn direction(&self) -> &'static str {
        if self.locale.is_right_to_left() {
            "rtl"
        } else {
            "ltr"
        }
    }

    /// A text for a page, not yet escaped. In a right-to-left language, invisible isolation marks
    /// keep an email address or an untranslated sentence in its own order.
    pub fn for_page(&self, key: &str, values: &FluentArgs) -> String {
        if !self.locale.is_right_to_left() {
            return self.plain(key, values);
        }
        match self.format(key, values) {
            (text, locale) if locale.is_right_to_left() => text,
            (text, _) => format!("{LEFT_TO_RIGHT_ISOLATE}{text}{POP_ISOLATE}"),
        }
    }

    /// A text without isolation marks, as JSON needs it.
    pub fn plain(&self, key: &str, values: &FluentArgs) -> String {
        let (mut text, _) = self.format(key, values);
        text.retain(|c| !(LEFT_TO_RIGHT_ISOLATE..=POP_ISOLATE).contains(&c));
        text
    }

    /// How many of this language's texts fall back to English.
    pub fn untranslated(&self) -> usize {
        let own = |catalog: &&Arc<Catalog>| catalog.locale.includes(&self.locale);
        let is_translated = |key| self.catalogs.iter().filter(own).any(|it| it.has(key));
        let keys = shipped::MESSAGES.keys();
        keys.filter(|key| !is_translated(key)).count()
    }

    fn format(&self, key: &str, values: &FluentArgs) -> (String, &Locale) {
        let mut catalogs = self.catalogs.iter();
        let found = catalogs.find_map(|it| Some((it.format(key, values)?, &it.locale)));
        found.unwrap_or_else(|| {
            tracing::error!(key, "a message or one of its values is missing");
            (key.to_owned(), &self.locale)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn language(tag: &str, files: &[(&str, &str)]) -> Arc<Language> {
        let catalog = |&(tag, text): &(&str, &str)| Catalog::new(tag.parse().unwrap(), text);
        Languages::new(files.iter().map(catalog).collect()).choose(&[tag.parse().unwrap()], &[])
    }

    fn minutes(language: &Language, count: u32) -> String {
        language.for_page(
            "retry-in-minutes",
            &[("minutes", count)].into_iter().collect(),
        )
    }

    #[test]
    fn a_text_comes_from_the_nearest_file_that_can_give_it() {
        let files = [
            ("en", "continue = Onward\nlogin-or = else"),
            ("pt", "continue = Seguir\ncancel = Desistir"),
            ("pt-BR", "continue = Bora\nlogin-title = Oi { $nobody }"),
            ("nl", "continue = Verder"),
        ];
        let say = |tag| {
            let language = language(tag, &files);
            ["continue", "cancel", "login-title", "login-or"]
                .map(|key| language.for_page(key, &FluentArgs::new()))
        };
        assert_eq!(say("pt-BR"), ["Bora", "Desistir", "Entrar", "ou"]);
        assert_eq!(say("pt-PT"), ["Seguir", "Desistir", "Entrar", "ou"]);
        assert_eq!(say("nl"), ["Verder", "Cancel", "Sign in", "else"]);
    }

    #[test]
    fn counts_take_the_plural_forms_of_their_language() {
        let czech = language("cs", &[]);
        for (count, ending) in [(1, "za minutu."), (4, "4 minuty."), (22, "22 minut.")] {
            assert!(minutes(&czech, count).ends_with(ending), "{count}");
        }
        let polish =
            "retry-in-minutes = { $minutes ->\n [few] few\n [many] many\n *[other] other\n}";
        let polish = language("pl-PL", &[("pl-PL", polish)]);
        assert_eq!([22, 25].map(|n| minutes(&polish, n)), ["few", "many"]);
    }

    #[test]
    fn only_a_right_to_left_page_gets_isolation_marks() {
        let files = [("he", "mfa-account = חשבון: { $who }")];
        let (hebrew, german) = (language("he", &files), language("de", &files));
        let who = [("who", "a@b.c")].into_iter().collect();
        assert_eq!(
            hebrew.for_page("mfa-account", &who),
            "חשבון: \u{2068}a@b.c\u{2069}"
        );
        assert_eq!(
            hebrew.for_page("login-done", &who),
            "\u{2066}Signed in.\u{2069}"
        );
        assert_eq!(hebrew.plain("mfa-account", &who), "חשבון: a@b.c");
        assert_eq!(german.for_page("mfa-account", &who), "Konto: a@b.c");
    }
}
