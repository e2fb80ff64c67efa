//! A language tag, and the script that goes with it.

use std::{fmt, str::FromStr};

use unic_langid::{LanguageIdentifier, subtags::Script};

/// The crate's own `character_direction` lacks Hebrew, Syriac and Thaana.
const RIGHT_TO_LEFT: [&str; 10] = [
    "Adlm", "Arab", "Aran", "Hebr", "Mand", "Nkoo", "Rohg", "Syrc", "Thaa", "Yezi",
];

#[derive(Debug, Clone, PartialEq)]
pub struct Locale {
    tag: LanguageIdentifier,
    /// The one in the tag, else the usual one: `zh-TW` is written in `Hant`.
    script: Option<Script>,
}

impl Locale {
    pub fn new(tag: LanguageIdentifier) -> Self {
        let mut likely = tag.clone();
        likely.maximize();
        Self {
            script: likely.script,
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
        self.script
            .is_some_and(|script| RIGHT_TO_LEFT.contains(&script.as_str()))
    }

    /// The same language in the same script, whatever the region.
    pub fn is_readable_in(&self, other: &Self) -> bool {
        self.tag.language == other.tag.language
            && (self.script == other.script || other.script.is_none())
    }

    /// As `pt` includes `pt-BR`, and itself.
    pub fn includes(&self, other: &Self) -> bool {
        self.is_readable_in(other)
            && (self.tag.region.is_none() || self.tag.region == other.tag.region)
    }

    pub fn specificity(&self) -> impl Ord + use<> {
        (self.tag.region.is_some(), self.tag.script.is_some())
    }
}

/// For the name of a file. By their form alone, `german` and `cz` would be tags too.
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
