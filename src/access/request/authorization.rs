//! The credential in an `Authorization` header.

use base64::{
    Engine, alphabet,
    engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig},
};
use secrecy::{SecretSlice, zeroize::Zeroizing};

use super::headers::RequestHeaders;
use crate::auth::session::Carrier;

const BASE64: GeneralPurpose = GeneralPurpose::new(
    &alphabet::STANDARD,
    GeneralPurposeConfig::new().with_decode_padding_mode(DecodePaddingMode::Indifferent),
);

impl<'a> RequestHeaders<'a> {
    pub fn bearer_token(&self) -> Option<&'a [u8]> {
        self.after_scheme("Bearer ")
    }

    /// The password of HTTP Basic. A token holds no colon, so the user name may.
    pub fn basic_password(&self) -> Option<SecretSlice<u8>> {
        let pair = self.basic_pair()?;
        let colon = pair.iter().rposition(|&byte| byte == b':')?;
        Some(pair.get(colon + 1..)?.to_vec().into())
    }

    /// Whether the header holds an API token or a personal token, good or not, in any place.
    pub fn holds_our_token(&self) -> bool {
        self.authorization.is_some_and(holds_token)
            || self.basic_pair().is_some_and(|pair| holds_token(&pair))
    }

    fn basic_pair(&self) -> Option<Zeroizing<Vec<u8>>> {
        let encoded = self.after_scheme("Basic ")?;
        BASE64.decode(encoded).ok().map(Zeroizing::new)
    }

    fn after_scheme(&self, scheme: &str) -> Option<&'a [u8]> {
        let (named, credential) = self.authorization?.split_at_checked(scheme.len())?;
        (named.eq_ignore_ascii_case(scheme.as_bytes())).then(|| credential.trim_ascii())
    }
}

fn holds_token(text: &[u8]) -> bool {
    let mut words = text.split(|&byte| !byte.is_ascii_alphanumeric() && !b"_.".contains(&byte));

    words.any(|word| Carrier::tokens().any(|it| word.starts_with(it.prefix().as_bytes())))
}
