//! The relay connects only to what the operator named: in `VESTIBULE_RELAY_APPS`, or to
//! `vestibule nginx --app`, which signs the address.
//!
//! nginx's word alone would not do, since whatever can reach this service as nginx does could say the same.

use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};

use crate::{
    domain::keyring::{Keyring, Purpose},
    infra::config::{AppAddress, RelaySettings},
};

pub fn sign(app: &AppAddress, keyring: &Keyring) -> String {
    let tag = keyring.tag(Purpose::RelayApp, app.to_string().as_bytes());
    BASE64_URL_SAFE_NO_PAD.encode(tag.collect::<Vec<_>>())
}

pub fn is_signed(app: &AppAddress, signature: &str, keyring: &Keyring) -> bool {
    let tag = BASE64_URL_SAFE_NO_PAD.decode(signature).unwrap_or_default();
    keyring.has_tagged(Purpose::RelayApp, app.to_string().as_bytes(), &tag)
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
