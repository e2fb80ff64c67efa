//! The fields of a form, a query or a JSON object, read strictly.
//!
//! The usual form parser turns bad bytes into U+FFFD and lets the last of two fields win. Either
//! would check a password that nobody typed.

use std::{fmt, str::FromStr};

use actix_web::HttpRequest;
use percent_encoding::percent_decode;
use secrecy::{ExposeSecret, SecretString};
use serde::{
    Deserialize, Deserializer,
    de::{MapAccess, Visitor},
};
use serde_json::Value;

use crate::{
    auth::return_url::ReturnUrl,
    domain::email::Email,
    infra::{config::Site, supabase::CaptchaToken},
    web::problem::Problem,
};

#[derive(Clone, Default)]
pub struct Fields(Vec<(String, Field)>);

/// Only JSON holds anything but text.
#[derive(Clone)]
enum Field {
    Text(SecretString),
    Number(String),
    Other,
}

impl Field {
    fn text(&self) -> Option<&SecretString> {
        match self {
            Self::Text(text) => Some(text),
            Self::Number(_) | Self::Other => None,
        }
    }
}

impl Fields {
    pub fn from_form(body: &[u8]) -> Result<Self, Problem> {
        let decode = |text: &[u8]| {
            let spaced: Vec<u8> = text
                .iter()
                .map(|&byte| if byte == b'+' { b' ' } else { byte })
                .collect();
            String::from_utf8(percent_decode(&spaced).collect()).map_err(|_| Problem::Malformed)
        };
        let fields = body.split(|&byte| byte == b'&').map(|field| {
            let mut parts = field.splitn(2, |&byte| byte == b'=').map(decode);
            let mut next = || parts.next().transpose().map(Option::unwrap_or_default);
            Ok((next()?, Field::Text(next()?.into())))
        });
        fields.collect::<Result<_, _>>().map(Self)
    }

    pub fn from_json(body: &[u8]) -> Result<Self, Problem> {
        serde_json::from_slice(body).map_err(|_| Problem::Malformed)
    }

    /// A link that was mangled on its way still shows its page.
    pub fn of_query(request: &HttpRequest) -> Self {
        Self::from_form(request.query_string().as_bytes()).unwrap_or_default()
    }

    fn field(&self, name: &'static str) -> Result<Option<&Field>, Problem> {
        let mut named = self.0.iter().filter(|(key, _)| key == name);
        match (named.next(), named.next()) {
            (Some(_), Some(_)) => Err(Problem::RepeatedField(name)),
            (only, _) => Ok(only.map(|(_, field)| field)),
        }
    }

    /// An empty field counts as absent.
    pub fn secret(&self, name: &'static str) -> Result<Option<&SecretString>, Problem> {
        match self.field(name)? {
            Some(Field::Text(text)) => Ok(Some(text).filter(|it| !it.expose_secret().is_empty())),
            Some(Field::Number(_) | Field::Other) => Err(Problem::NotText(name)),
            None => Ok(None),
        }
    }

    pub fn number_or_text(&self, name: &'static str) -> Result<Option<&str>, Problem> {
        match self.field(name)? {
            Some(Field::Number(number)) => Ok(Some(number)),
            _ => self.text(name),
        }
    }

    pub fn required_secret(&self, name: &'static str) -> Result<&SecretString, Problem> {
        self.secret(name)?.ok_or(Problem::MissingField(name))
    }

    pub fn text(&self, name: &'static str) -> Result<Option<&str>, Problem> {
        Ok(self.secret(name)?.map(ExposeSecret::expose_secret))
    }

    /// For showing a form again: whatever the field held, if it held anything sound.
    pub fn typed(&self, name: &'static str) -> &str {
        self.text(name).ok().flatten().unwrap_or_default()
    }

    /// A field that must hold an id.
    pub fn id<T: FromStr>(&self, name: &'static str) -> Result<T, Problem> {
        let id = self.typed(name).parse();
        id.map_err(|_| Problem::MissingField(name))
    }

    /// Every field, secrets included, for telling one request from another.
    pub fn exposed(&self) -> Vec<(&str, Option<&str>)> {
        self.0
            .iter()
            .map(|(name, value)| (name.as_str(), value.text().map(ExposeSecret::expose_secret)))
            .collect()
    }

    pub fn is_ticked(&self, name: &'static str) -> bool {
        matches!(self.typed(name), "on" | "true" | "1")
    }

    pub fn email(&self) -> Result<Email, Problem> {
        Email::parse(self.required_secret("email")?.expose_secret()).ok_or(Problem::InvalidEmail)
    }

    pub fn captcha_token(&self) -> Option<CaptchaToken> {
        CaptchaToken::parse(self.typed("captcha_token"))
    }

    pub fn return_url(&self, site: &Site) -> ReturnUrl {
        ReturnUrl::or_home(Some(self.typed("redirect_to").as_bytes()), site)
    }
}

impl<'de> Deserialize<'de> for Fields {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Self::default())
    }
}

/// Keeps repeated keys, which a map would hide.
impl<'de> Visitor<'de> for Fields {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some((name, value)) = map.next_entry()? {
            let field = match value {
                Value::String(text) => Field::Text(text.into()),
                Value::Null => Field::Text(SecretString::default()),
                Value::Number(number) => Field::Number(number.to_string()),
                _ => Field::Other,
            };
            self.0.push((name, field));
        }
        Ok(self)
    }
}
