//! The relay connects only to what the operator named: in `VESTIBULE_RELAY_APPS`, or to
//! `vestibule nginx --app`, which signs the address.
//!
//! The address from nginx is not enough, since anything that can reach this service as nginx does
//! could name any address.

use crate::{
    domain::{
        keyring::{Keyring, Purpose},
        token::TaggedToken,
    },
    infra::config::{AppAddress, RelaySettings},
};

const SIGNATURE: TaggedToken<0> = TaggedToken::new(Purpose::RelayApp, "");

pub fn sign(app: &AppAddress, keyring: &Keyring) -> String {
    SIGNATURE.encode(&[], app.to_string().as_bytes(), keyring)
}

pub fn is_signed(app: &AppAddress, signature: &str, keyring: &Keyring) -> bool {
    SIGNATURE
        .verify(signature.as_bytes(), app.to_string().as_bytes(), keyring)
        .is_some()
}

/// The app at `address`, if it is listed or signed.
pub fn named_app(
    address: &str,
    signature: Option<&str>,
    settings: &RelaySettings,
    keyring: &Keyring,
) -> Option<AppAddress> {
    AppAddress::parse(address).ok().filter(|app| {
        settings.apps.contains(app) || signature.is_some_and(|it| is_signed(app, it, keyring))
    })
}
