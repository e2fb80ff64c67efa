//! The credential in an `Authorization` header.

use actix_web::{HttpRequest, http::header::AUTHORIZATION};
use base64::{
    Engine, alphabet,
    engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig},
};
use secrecy::SecretSlice;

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

fn credential<'a>(request: &'a HttpRequest, scheme: &str) -> Option<&'a [u8]> {
    let header = request.headers().get(AUTHORIZATION)?.as_bytes();
    let (named, credential) = header.split_at_checked(scheme.len())?;
    named
        .eq_ignore_ascii_case(scheme.as_bytes())
        .then(|| credential.trim_ascii())
}
