//! The proof of a solved CAPTCHA.

use secrecy::{ExposeSecret, SecretString};
use serde_json::{Value, json};

/// The token that the widget gave the visitor. It is good for one call.
#[derive(Clone)]
pub struct CaptchaToken(SecretString);

impl CaptchaToken {
    pub fn parse(text: &str) -> Option<Self> {
        let text = text.trim();
        (!text.is_empty()).then(|| Self(text.into()))
    }

    pub(super) fn add_to(&self, body: &Value) -> Value {
        let mut fields = body.as_object().cloned().unwrap_or_default();
        let security = json!({ "captcha_token": self.0.expose_secret() });
        fields.insert("gotrue_meta_security".into(), security);
        fields.into()
    }
}
