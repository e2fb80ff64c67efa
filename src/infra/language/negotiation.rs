//! Which language answers an `Accept-Language`.

use std::cmp::Reverse;

use actix_web::http::header::{AcceptLanguage, LanguageTag, Preference, Quality};
use unic_langid::LanguageIdentifier;

use super::locale::Locale;

/// The index of the offer that suits the weightiest wish that any suits.
pub fn choose<'a>(
    accepted: &AcceptLanguage,
    offered: impl Iterator<Item = &'a Locale>,
) -> Option<usize> {
    let (mut wishes, refusals): (Vec<_>, Vec<_>) =
        accepted.iter().partition(|it| it.quality > Quality::ZERO);
    wishes.sort_by_key(|wish| Reverse(wish.quality));
    let refused = refusals.iter().filter_map(|it| locale(it.item.item()?));
    let refused: Vec<_> = refused.collect();
    let offered = offered.enumerate().filter(|(_, it)| !refused.contains(it));
    let offered: Vec<_> = offered.collect();
    let chosen = wishes.iter().find_map(|wish| match &wish.item {
        Preference::Any => offered.first(),
        Preference::Specific(tag) => {
            let wish = locale(tag)?;
            // Its own region, then none, then another.
            let readable = offered.iter().filter(|(_, it)| it.is_readable_in(&wish));
            readable.min_by_key(|(_, it)| Reverse((it.includes(&wish), it.specificity())))
        }
    });
    chosen.map(|&(index, _)| index)
}

/// Without variants and extensions, which no file has.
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
    use actix_web::{HttpMessage, test::TestRequest};

    use super::*;

    #[test]
    fn weights_come_first_then_the_script_then_the_region() {
        let tags = ["en", "de", "pt-BR", "pt", "nl-BE", "zh", "zh-Hant", "sr"];
        let offered = tags.map(|tag| tag.parse::<Locale>().unwrap());
        for (header, expected) in [
            ("de-CH, en;q=0.9", Some("de")),
            ("en;q=0.2, DE;q=0.7, ja", Some("de")),
            ("pt, de", Some("pt")),
            ("pt-br", Some("pt-BR")),
            ("pt-PT", Some("pt")),
            ("nl-NL, en;q=0.1", Some("nl-BE")),
            ("zh-TW, zh;q=0.9", Some("zh-Hant")),
            ("zh-Hans-HK", Some("zh")),
            ("zh-CN", Some("zh")),
            ("sr-Latn, de;q=0.5", Some("de")),
            ("de-DE-1996-u-co-phonebk", Some("de")),
            ("ja, *;q=0.5, de;q=0.1", Some("en")),
            ("*, en;q=0", Some("de")),
            ("de-AT, de;q=0", None),
            ("???, x-pig, de;q=0.3", Some("de")),
            ("ja", None),
            ("", None),
        ] {
            let request = TestRequest::get().insert_header(("accept-language", header));
            let accepted = request.to_http_request().get_header().unwrap();
            let chosen = choose(&accepted, offered.iter()).map(|index| tags[index]);
            assert_eq!(chosen, expected, "{header}");
        }
    }
}
