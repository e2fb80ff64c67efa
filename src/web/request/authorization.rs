//! The credential in an `Authorization` header.

use actix_web::{HttpRequest, http::header::AUTHORIZATION};
use base64::{
    Engine, alphabet,
    engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig},
};
use secrecy::{SecretSlice, zeroize::Zeroizing};

use super::original::Original;
use crate::auth::session::Carrier;

const BASE64: GeneralPurpose = GeneralPurpose::new(
    &alphabet::STANDARD,
    GeneralPurposeConfig::new().with_decode_padding_mode(DecodePaddingMode::Indifferent),
);

pub fn bearer_token(request: &HttpRequest) -> Option<&[u8]> {
    credential(request, "Bearer ")
}

/// The password of HTTP Basic. A token holds no colon, so the user name may.
pub fn basic_password(request: &HttpRequest) -> Option<SecretSlice<u8>> {
    let pair = BASE64.decode(credential(request, "Basic ")?).ok()?;
    let colon = pair.iter().rposition(|&byte| byte == b':')?;
    Some(pair.get(colon + 1..)?.to_vec().into())
}

impl Original<'_> {
    /// Whether the header holds an API token or a personal token, good or not, in any place.
    pub fn carries_our_token(&self) -> bool {
        let Some(header) = self.request.headers().get(AUTHORIZATION) else {
            return false;
        };
        let pair = credential(self.request, "Basic ").and_then(|it| BASE64.decode(it).ok());
        holds_token(header.as_bytes()) || pair.is_some_and(|it| holds_token(&Zeroizing::new(it)))
    }
}

fn holds_token(text: &[u8]) -> bool {
    let mut words = text.split(|&byte| !byte.is_ascii_alphanumeric() && !b"_.".contains(&byte));
    let prefixes = [Carrier::ApiToken, Carrier::PersonalToken].map(Carrier::prefix);
    words.any(|word| prefixes.iter().any(|it| word.starts_with(it.as_bytes())))
}

fn credential<'a>(request: &'a HttpRequest, scheme: &str) -> Option<&'a [u8]> {
    let header = request.headers().get(AUTHORIZATION)?.as_bytes();
    let (named, credential) = header.split_at_checked(scheme.len())?;
    named
        .eq_ignore_ascii_case(scheme.as_bytes())
        .then(|| credential.trim_ascii())
}
