//! The CAPTCHA that the Supabase project asks for.

use super::{Source, parse, parse::Parsed};

#[derive(Debug, Clone)]
pub struct CaptchaSettings {
    pub vendor: CaptchaVendor,
    /// The public site key. The secret key stays with Supabase, which checks the tokens.
    pub site_key: String,
}

/// A variant's name, in lower case, is its setting's value and the global that its script defines.
#[derive(Debug, Clone, Copy, strum::EnumString, strum::IntoStaticStr)]
#[strum(serialize_all = "lowercase", ascii_case_insensitive)]
pub enum CaptchaVendor {
    Turnstile,
    Hcaptcha,
}

impl CaptchaSettings {
    pub fn read(source: &Source) -> Option<Self> {
        const VENDOR: &str = "VESTIBULE_CAPTCHA";
        const SITE_KEY: &str = "VESTIBULE_CAPTCHA_SITE_KEY";
        if !source.is_any_set(&[VENDOR, SITE_KEY]) {
            return None;
        }
        let vendor = source.required(VENDOR, "it is turnstile or hcaptcha", |name| {
            name.parse()
                .map_err(|_| "expected turnstile or hcaptcha".into())
        });
        let site_key = source.required(SITE_KEY, "copy the widget's public site key", site_key);
        Some(Self {
            vendor: vendor?,
            site_key: site_key?,
        })
    }
}

fn site_key(value: &str) -> Parsed<String> {
    if !parse::is_label(value) {
        return Err("has a space or a character that no site key has; copy it again".into());
    }
    Ok(value.into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_settings_are_needed_or_neither() {
        let read = |vendor, key| {
            let given = [
                ("VESTIBULE_CAPTCHA", vendor),
                ("VESTIBULE_CAPTCHA_SITE_KEY", key),
            ];
            let given: Vec<_> = given.into_iter().filter(|(_, it)| *it != "-").collect();
            Source::of(&given, |source| {
                Some(CaptchaSettings::read(source).is_some())
            })
            .ok()
        };
        assert_eq!(read("-", "-"), Some(false));
        assert_eq!(read("hCaptcha", "10000000-ffff"), Some(true));
        for (vendor, key) in [
            ("turnstile", "-"),
            ("-", "0x4A"),
            ("recaptcha", "0x4A"),
            ("turnstile", "0x \""),
        ] {
            assert_eq!(read(vendor, key), None, "{vendor} {key}");
        }
    }
}
