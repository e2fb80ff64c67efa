//! A language tag, and the script that goes with it.

use std::{fmt, str::FromStr};

use unic_langid::LanguageIdentifier;

/// unic-langid's `character_direction` lacks Hebrew, Syriac and Thaana.
const RIGHT_TO_LEFT: [&str; 10] = [
    "Adlm", "Arab", "Aran", "Hebr", "Mand", "Nkoo", "Rohg", "Syrc", "Thaa", "Yezi",
];

#[derive(Debug, Clone, PartialEq)]
pub struct Locale {
    tag: LanguageIdentifier,
    /// The tag with its usual script if it names none: `zh-TW` becomes `zh-Hant-TW`.
    with_script: LanguageIdentifier,
}

impl Locale {
    pub fn new(tag: LanguageIdentifier) -> Self {
        let mut likely = tag.clone();
        likely.maximize();
        Self {
            with_script: LanguageIdentifier::from_parts(
                tag.language,
                likely.script,
                tag.region,
                &[],
            ),
            tag,
        }
    }

    pub fn english() -> Self {
        Self::new("en".parse().unwrap_or_default())
    }

    pub fn tag(&self) -> &LanguageIdentifier {
        &self.tag
    }

    pub fn is_right_to_left(&self) -> bool {
        let script = self.with_script.script;
        script.is_some_and(|script| RIGHT_TO_LEFT.contains(&script.as_str()))
    }

    /// Whether this locale's texts suit `other`: `pt` includes `pt-BR`, and itself.
    pub fn includes(&self, other: &Self) -> bool {
        self.with_script.matches(&other.with_script, true, false)
    }

    /// Sorts `pt` before `pt-Latn`, and both before `pt-BR`.
    pub fn specificity(&self) -> impl Ord + use<> {
        (self.tag.region.is_some(), self.tag.script.is_some())
    }
}

/// Parses the name of a file. It refuses `german` and `cz`, which are well-formed but name no language.
impl FromStr for Locale {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let is_plausible = |tag: &LanguageIdentifier| {
            let mut language = LanguageIdentifier::from_parts(tag.language, None, None, &[]);
            !tag.language.is_empty()
                && tag.language.as_str().len() <= 3
                && tag.variants().len() == 0
                && (tag.script.is_some() || language.maximize())
        };
        let tag = text.parse().ok().filter(is_plausible);
        tag.map(Self::new)
            .ok_or("expected a language tag as the name, such as nl.ftl, pt-BR.ftl or zh-Hant.ftl")
    }
}

/// Language negotiation compares scripts, so that `zh-TW` does not get `zh`.
impl AsRef<LanguageIdentifier> for Locale {
    fn as_ref(&self) -> &LanguageIdentifier {
        &self.with_script
    }
}

impl fmt::Display for Locale {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.tag.fmt(f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_script_decides_the_direction() {
        let is_right_to_left = |tag: &str| tag.parse::<Locale>().unwrap().is_right_to_left();
        for tag in [
            "ar", "he", "fa-IR", "ur", "dv", "yi", "ckb", "pa-PK", "az-Arab", "lad-Hebr",
        ] {
            assert!(is_right_to_left(tag), "{tag}");
        }
        for tag in ["en", "az", "ms", "uz", "pa", "ha", "ar-Latn", "ja"] {
            assert!(!is_right_to_left(tag), "{tag}");
        }
    }

    #[test]
    fn a_name_that_no_browser_would_ask_for_is_refused() {
        for name in [
            "",
            "german",
            "cz",
            "jp-JP",
            "und",
            "de-backup",
            "de (1)",
            "en.old",
        ] {
            assert!(name.parse::<Locale>().is_err(), "{name}");
        }
        assert_eq!("PT_br".parse::<Locale>().unwrap().to_string(), "pt-BR");
    }
}
