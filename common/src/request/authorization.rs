//! The credential in an `Authorization` header.

use base64::{
    Engine, alphabet,
    engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig},
};
use secrecy::{SecretSlice, zeroize::Zeroizing};

use super::RequestHeaders;

pub const API_TOKEN_PREFIX: &str = "vsk1.";
pub const PERSONAL_TOKEN_PREFIX: &str = "vsp1.";

const BASE64: GeneralPurpose = GeneralPurpose::new(
    &alphabet::STANDARD,
    GeneralPurposeConfig::new().with_decode_padding_mode(DecodePaddingMode::Indifferent),
);

impl<'a> RequestHeaders<'a> {
    pub fn bearer_token(&self) -> Option<&'a [u8]> {
        self.after_scheme("Bearer ")
    }

    /// The token in HTTP Basic: the password, or else the user name, as in `https://TOKEN@host/`.
    /// A token holds no colon, so the other field may.
    pub fn basic_token(&self) -> Option<SecretSlice<u8>> {
        let pair = self.basic_pair()?;
        let mut fields = pair.split(|&byte| byte == b':');
        let (password, user_name) = (fields.next_back(), fields.next());
        let token = (password.into_iter().chain(user_name)).find(|field| is_token(field))?;
        Some(token.to_vec().into())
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

    words.any(is_token)
}

fn is_token(word: &[u8]) -> bool {
    [API_TOKEN_PREFIX, PERSONAL_TOKEN_PREFIX]
        .iter()
        .any(|it| word.starts_with(it.as_bytes()))
}
