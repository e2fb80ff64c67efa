//! The Supabase project.

use jsonwebtoken::dangerous::insecure_decode_claims;
use secrecy::SecretString;
use serde_json::Value;

use super::{CaptchaSettings, Source, parse, parse::Parsed};

pub const ADMIN_KEY: &str = "VESTIBULE_SUPABASE_ADMIN_KEY";

#[derive(Debug, Clone)]
pub struct SupabaseSettings {
    /// The Auth server's base URL, without a final slash.
    pub auth_url: String,
    /// The forwarding key if there is one, else the public key. A bare Auth server needs none.
    pub api_key: Option<SecretString>,
    /// Whether Supabase counts requests under the visitor's IP address rather than ours.
    pub believes_forwarding: bool,
    pub jwt_secret: Option<SecretString>,
    pub jwt_issuer: String,
    pub jwt_audience: String,
    pub captcha: Option<CaptchaSettings>,
}

impl SupabaseSettings {
    pub fn read(source: &Source) -> Option<Self> {
        let key_name = source.first_set(&["SUPABASE_PUBLISHABLE_KEY", "SUPABASE_ANON_KEY"]);
        let bare = source.is_set("SUPABASE_AUTH_URL");
        let uses_supabase = [
            "SUPABASE_URL",
            key_name,
            "SUPABASE_JWT_SECRET",
            "VESTIBULE_FORWARDING_KEY",
            "VESTIBULE_CAPTCHA",
        ];
        let (auth_url, public_key) = if bare {
            (
                source.optional("SUPABASE_AUTH_URL", base_url),
                source.optional(key_name, public_key),
            )
        } else if source.is_any_set(&uses_supabase) {
            let url_hint = "it looks like https://PROJECT.supabase.co";
            let key_hint = "copy the project's publishable or anon key";
            (
                source.required("SUPABASE_URL", url_hint, project_auth_url),
                source.required(key_name, key_hint, public_key),
            )
        } else {
            return None;
        };
        let forwarding_key = source.optional("VESTIBULE_FORWARDING_KEY", forwarding_key);
        let jwt_secret = source.optional("SUPABASE_JWT_SECRET", |value| match value.len() {
            32.. => Ok(value.into()),
            _ => Err("needs 32 characters or more".into()),
        });
        let captcha = CaptchaSettings::read(source);
        let auth_url = auth_url?;
        let audience = source.optional("VESTIBULE_JWT_AUDIENCE", parse::text);
        Some(Self {
            believes_forwarding: bare || forwarding_key.is_some(),
            api_key: forwarding_key.or(public_key),
            jwt_secret,
            jwt_issuer: source.or("VESTIBULE_JWT_ISSUER", auth_url.clone(), parse::text),
            jwt_audience: audience.unwrap_or("authenticated".into()),
            auth_url,
            captcha,
        })
    }
}

fn base_url(value: &str) -> Parsed<String> {
    let url = parse::web_url(value)?;
    Ok(url.as_str().trim_end_matches('/').to_owned())
}

/// People paste whichever of the project's URLs they have at hand.
fn project_auth_url(value: &str) -> Parsed<String> {
    let url = base_url(value)?;
    if url.starts_with("https://supabase.com/") {
        return Err(
            "this is the dashboard; the project's URL looks like https://PROJECT.supabase.co"
                .into(),
        );
    }
    let project = url
        .strip_suffix("/auth/v1")
        .or(url.strip_suffix("/rest/v1"))
        .unwrap_or(&url);
    Ok(format!("{project}/auth/v1"))
}

fn public_key(value: &str) -> Parsed<SecretString> {
    if role_of(value).as_deref() == Some("service_role") || value.starts_with("sb_secret_") {
        return Err("this is a secret or service-role key; use the publishable or anon key".into());
    }
    api_key(value)
}

fn forwarding_key(value: &str) -> Parsed<SecretString> {
    if !value.starts_with("sb_secret_") {
        return Err(
            "Supabase believes forwarded addresses only with a key that starts with sb_secret_"
                .into(),
        );
    }
    api_key(value)
}

pub fn admin_key(value: &str) -> Parsed<SecretString> {
    // Whether another role is an admin's is for the Auth server's settings to say.
    let is_admins_jwt =
        role_of(value).is_some_and(|role| role != "anon" && role != "authenticated");
    if !is_admins_jwt && !value.starts_with("sb_secret_") {
        return Err("expected a secret key (sb_secret_…) or the service_role key".into());
    }
    api_key(value)
}

/// The role that a key has, if the key is a JWT.
fn role_of(key: &str) -> Option<String> {
    let claims: Value = insecure_decode_claims(key).ok()?;
    Some(claims.get("role")?.as_str()?.to_owned())
}

fn api_key(value: &str) -> Parsed<SecretString> {
    if !value.bytes().all(|byte| byte.is_ascii_graphic()) {
        return Err("has a space or a character that no key has; copy it again".into());
    }
    Ok(value.into())
}
