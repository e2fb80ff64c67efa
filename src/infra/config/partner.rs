//! The partner whose users may come in with a JWT.

use url::Url;

use super::{Source, identity::role, key_file, key_file::PublicKey, parse, parse::Parsed};

const ISSUER: &str = "VESTIBULE_PARTNER_ISSUER";
const AUDIENCE: &str = "VESTIBULE_PARTNER_AUDIENCE";
const KEY_FILE: &str = "VESTIBULE_PARTNER_KEY_FILE";
const JWKS_URL: &str = "VESTIBULE_PARTNER_JWKS_URL";
const ORIGINS: &str = "VESTIBULE_PARTNER_ORIGINS";
const ROLE: &str = "VESTIBULE_PARTNER_ROLE";

pub struct PartnerSettings {
    pub issuer: String,
    pub audience: String,
    pub keys: PartnerKeys,
    /// The origins that may frame our pages and post a JWT.
    pub origins: Vec<String>,
    pub role: String,
}

pub enum PartnerKeys {
    File(Vec<PublicKey>),
    Published(Url),
}

impl PartnerSettings {
    pub fn read(source: &Source, default_role: &str) -> Option<Self> {
        if !source.is_any_set(&[ISSUER, AUDIENCE, KEY_FILE, JWKS_URL, ORIGINS, ROLE]) {
            return None;
        }
        let issuer = source.required(ISSUER, "it is the iss of the partner's JWTs", parse::text);
        let audience =
            source.required(AUDIENCE, "it is the aud of the partner's JWTs", parse::text);
        let keys = if source.is_set(JWKS_URL) {
            if source.is_set(KEY_FILE) {
                source.report(KEY_FILE, format!("{JWKS_URL} is set too; keep one of them"));
            }
            let url = source.optional(JWKS_URL, jwks_url);
            url.map(PartnerKeys::Published)
        } else {
            let hint = format!("it names the partner's public key, unless {JWKS_URL} does");
            let keys = source.required(KEY_FILE, &hint, key_file::read);
            keys.map(PartnerKeys::File)
        };
        Some(Self {
            origins: source.list(ORIGINS, parse::serialized_origin),
            role: source.or(ROLE, default_role.into(), role),
            issuer: issuer?,
            audience: audience?,
            keys: keys?,
        })
    }

    pub fn has_origin(&self, origin: &[u8]) -> bool {
        self.origins.iter().any(|own| own.as_bytes() == origin)
    }
}

/// Some issuers name the application in a query.
fn jwks_url(value: &str) -> Parsed<Url> {
    let (without_query, query) = value.split_once('?').unzip();
    let mut url = parse::web_url(without_query.unwrap_or(value))?;
    url.set_query(query);
    Ok(url)
}
