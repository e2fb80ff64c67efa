//! The words on pages, from one Fluent file per language.

use std::sync::LazyLock;

use actix_web::{
    HttpMessage, HttpRequest,
    http::header::{AcceptLanguage, Preference, Quality},
};
use fluent_bundle::{FluentArgs, FluentResource, FluentValue, concurrent::FluentBundle};

const ENGLISH_FILE: &str = include_str!("../../locales/en.ftl");
const GERMAN_FILE: &str = include_str!("../../locales/de.ftl");

static ENGLISH: LazyLock<Language> = LazyLock::new(|| Language::new("en", ENGLISH_FILE));
static GERMAN: LazyLock<Language> = LazyLock::new(|| Language::new("de", GERMAN_FILE));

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
        let mut wishes = request
            .get_header::<AcceptLanguage>()
            .unwrap_or(AcceptLanguage(Vec::new()));
        wishes.retain(|wish| wish.quality > Quality::ZERO);
        let spoken = |wish: Preference<_>| {
            let wish: actix_web::http::header::LanguageTag = wish.into_item()?;
            [&ENGLISH, &GERMAN]
                .into_iter()
                .find(|known| known.tag.eq_ignore_ascii_case(wish.primary_language()))
        };
        wishes
            .ranked()
            .into_iter()
            .find_map(spoken)
            .unwrap_or(&ENGLISH)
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
