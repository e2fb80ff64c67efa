//! Which login methods are offered, and how the pages look.

use std::{path::Path, time::Duration};

use sha2::{Digest, Sha256};

use super::{
    Rate, Source, parse,
    parse::{DAY, HOUR, MINUTE, Parsed, SECOND},
};
use crate::domain::factor_kind::{FactorKind, FactorKinds};

#[derive(Debug, Clone, Copy)]
pub struct FlowSettings {
    pub sign_up: bool,
    pub mail_sign_in: bool,
    pub passkeys: bool,
    /// How long a remembered session lives, if that is offered.
    pub remember_me: Option<Duration>,
    /// How long after authenticating users may add or remove a login method.
    pub fresh_login: Duration,
    /// The longest life of a personal token, if those are offered.
    pub personal_tokens: Option<Duration>,
    /// The kinds of second factor that users may set up.
    pub second_factors: FactorKinds,
    /// Wrong codes of one kind for one account.
    pub codes: Rate,
    /// Mails to one recipient.
    pub mails: Rate,
    /// Mails asked for from one IP address.
    pub address_mails: Rate,
    /// Texts for one user, and to one number.
    pub texts: Rate,
    /// Texts asked for from one IP address.
    pub address_texts: Rate,
    /// All texts together.
    pub site_texts: Rate,
    /// Supabase's minimum time between two mailed links for one user.
    pub mail_interval: Duration,
}

impl FlowSettings {
    pub fn read(source: &Source) -> Self {
        let rate = |name, count, period| source.or(name, Rate::new(count, period), Rate::parse);
        let only_totp = FactorKinds::of(&[FactorKind::Totp]);
        Self {
            sign_up: source.switch("VESTIBULE_SIGNUP", false),
            mail_sign_in: source.switch("VESTIBULE_MAIL_SIGN_IN", true),
            passkeys: source.switch("VESTIBULE_PASSKEYS", false),
            remember_me: source.or("VESTIBULE_REMEMBER_ME", Some(30 * DAY), life_or_off),
            personal_tokens: source.or("VESTIBULE_PERSONAL_TOKENS", None, life_or_off),
            fresh_login: source.duration("VESTIBULE_FRESH_LOGIN", 10 * MINUTE, SECOND),
            second_factors: source.or("VESTIBULE_SECOND_FACTORS", only_totp, second_factors),
            codes: rate("VESTIBULE_LIMIT_CODES", 10, 15 * MINUTE),
            mails: rate("VESTIBULE_LIMIT_MAILS", 10, HOUR),
            address_mails: rate("VESTIBULE_LIMIT_ADDRESS_MAILS", 100, HOUR),
            texts: rate("VESTIBULE_LIMIT_TEXTS", 10, HOUR),
            address_texts: rate("VESTIBULE_LIMIT_ADDRESS_TEXTS", 60, HOUR),
            site_texts: rate("VESTIBULE_LIMIT_SITE_TEXTS", 500, DAY),
            mail_interval: source.duration("VESTIBULE_MAIL_INTERVAL", MINUTE, Duration::ZERO),
        }
    }
}

fn second_factors(value: &str) -> Parsed<FactorKinds> {
    const EXPECTED: &str = "expected one or more of app, key and sms, with commas between them";
    match parse::list(|word| FactorKind::of_word(word).ok_or(EXPECTED.into()))(value)? {
        kinds if kinds.is_empty() => Err(EXPECTED.into()),
        kinds => Ok(FactorKinds::of(&kinds)),
    }
}

fn life_or_off(value: &str) -> Parsed<Option<Duration>> {
    if parse::switch(value) == Ok(false) {
        return Ok(None);
    }
    let life = parse::duration(SECOND)(value).map_err(|problem| format!("{problem}, or off"))?;
    Ok(Some(life))
}

pub struct Branding {
    pub name: Option<String>,
    pub logo: Option<Asset>,
    pub stylesheet: Option<Asset>,
}

/// A file that is served from memory beside the pages, where signed-out visitors can fetch it.
pub struct Asset {
    pub content_type: &'static str,
    pub bytes: Vec<u8>,
    /// Changes with the bytes, so that no browser keeps an old file.
    pub version: String,
}

impl Asset {
    pub fn new(content_type: &'static str, bytes: Vec<u8>) -> Self {
        let digest = Sha256::digest(&bytes);
        let hex = digest.iter().map(|byte| format!("{byte:02x}"));
        Self {
            content_type,
            bytes,
            version: hex.take(6).collect(),
        }
    }

    pub fn stylesheet(bytes: Vec<u8>) -> Self {
        Self::new("text/css; charset=utf-8", bytes)
    }
}

impl Branding {
    pub fn read(source: &Source) -> Self {
        Self {
            name: source.optional("VESTIBULE_NAME", parse::text),
            logo: source.optional("VESTIBULE_LOGO", logo),
            stylesheet: source.optional("VESTIBULE_STYLESHEET", |path| {
                read_file(path).map(Asset::stylesheet)
            }),
        }
    }
}

fn logo(path: &str) -> Parsed<Asset> {
    let extension = Path::new(path).extension().unwrap_or_default();
    let content_type = match extension.to_ascii_lowercase().to_str() {
        Some("svg") => "image/svg+xml",
        Some("png") => "image/png",
        Some("jpg" | "jpeg") => "image/jpeg",
        Some("webp") => "image/webp",
        _ => return Err("expected the path of an .svg, .png, .jpg or .webp file".into()),
    };
    Ok(Asset::new(content_type, read_file(path)?))
}

fn read_file(path: &str) -> Parsed<Vec<u8>> {
    if path.contains("://") {
        return Err(
            "expected the path of a file, not a URL: the pages load nothing from elsewhere".into(),
        );
    }
    parse::file(path)
}
