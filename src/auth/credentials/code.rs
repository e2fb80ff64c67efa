//! The shape of a typed code, whether it came by mail, by text or from an authenticator app.

use secrecy::{ExposeSecret, SecretString};

use crate::domain::refusal::Refusal;

/// Keeps only the digits, so that adding a space does not get a used code accepted again.
pub fn normalize_code(typed: &SecretString) -> Result<SecretString, Refusal> {
    let code = typed
        .expose_secret()
        .replace(|c: char| c.is_whitespace() || c == '-', "");
    let is_code = (6..=10).contains(&code.len()) && code.bytes().all(|byte| byte.is_ascii_digit());
    is_code.then(|| code.into()).ok_or(Refusal::MalformedCode)
}
