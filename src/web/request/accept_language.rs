//! Choosing a language by the request's `Accept-Language`.

use std::{cmp::Reverse, sync::Arc};

use actix_web::{
    HttpMessage, HttpRequest,
    http::header::{AcceptLanguage, LanguageTag, Preference, Quality},
};
use unic_langid::LanguageIdentifier;

use crate::infra::language::{Language, Languages, Locale};

pub fn choose(request: &HttpRequest, languages: &Languages) -> Arc<Language> {
    let AcceptLanguage(mut items) = request.get_header().unwrap_or(AcceptLanguage(Vec::new()));
    items.sort_by_key(|item| Reverse(item.quality));
    let (mut wanted, mut refused) = (Vec::new(), Vec::new());
    for item in items {
        match (item.item, item.quality > Quality::ZERO) {
            (Preference::Specific(tag), true) => wanted.extend(locale(&tag)),
            (Preference::Specific(tag), false) => refused.extend(locale(&tag)),
            (Preference::Any, true) => wanted.extend(languages.iter().map(|it| it.locale.clone())),
            (Preference::Any, false) => {}
        }
    }
    languages.choose(&wanted, &refused)
}

/// Drops a tag's variants and extensions, which no file has.
fn locale(tag: &LanguageTag) -> Option<Locale> {
    Some(Locale::new(LanguageIdentifier::from_parts(
        tag.primary_language().parse().ok()?,
        tag.script().and_then(|script| script.parse().ok()),
        tag.region().and_then(|region| region.parse().ok()),
        &[],
    )))
}

#[cfg(test)]
mod tests {
    use actix_web::test::TestRequest;

    use super::*;
    use crate::infra::language::Catalog;

    #[test]
    fn weights_come_first_then_the_script_then_the_region() {
        let tags = [
            "de", "pt-BR", "pt", "nl-BE", "zh", "zh-Hant", "sr", "uz", "uz-Latn",
        ];
        let languages = Languages::new(
            tags.map(|tag| Catalog::new(tag.parse().unwrap(), ""))
                .into(),
        );
        for (header, expected) in [
            ("de-CH, en;q=0.9", "de"),
            ("en;q=0.2, DE;q=0.7, ja", "de"),
            ("pt, de", "pt"),
            ("pt-br", "pt-BR"),
            ("pt-PT", "pt"),
            ("nl-NL, en;q=0.1", "nl-BE"),
            ("zh-TW, zh;q=0.9", "zh-Hant"),
            ("zh-Hans-HK", "zh"),
            ("zh-CN", "zh"),
            ("uz", "uz-Latn"),
            ("sr-Latn, de;q=0.5", "de"),
            ("de-DE-1996-u-co-phonebk", "de"),
            ("ja, *;q=0.5, de;q=0.1", "en"),
            ("*, en;q=0", "de"),
            ("de-AT, de;q=0", "en"),
            ("???, x-pig, de;q=0.3", "de"),
            ("ja", "en"),
            ("", "en"),
        ] {
            let request = TestRequest::get().insert_header(("accept-language", header));
            let chosen = choose(&request.to_http_request(), &languages);
            assert_eq!(chosen.locale.to_string(), expected, "{header}");
        }
    }
}
