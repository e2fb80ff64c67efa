//! The stylesheets and the logo. The console serves them itself, since its host may have no login pages.

use std::sync::LazyLock;

use super::{console_url::ConsoleUrl, state::Console};
use crate::{infra::config::Asset, web};

/// The stylesheet of the login pages, followed by the console's own rules.
static STYLESHEET: LazyLock<Asset> = LazyLock::new(|| {
    let own = include_bytes!("templates/console.css");
    Asset::stylesheet([&web::STYLESHEET.bytes[..], own].concat())
});

pub fn named<'a>(name: &str, console: &'a Console) -> Option<&'a Asset> {
    match name {
        "style.css" => Some(&STYLESHEET),
        "theme.css" => console.branding.stylesheet.as_ref(),
        "logo" => console.branding.logo.as_ref(),
        _ => None,
    }
}

pub fn url(name: &str, console: &Console) -> Option<ConsoleUrl> {
    let version = &named(name, console)?.version;
    Some(ConsoleUrl::to(&format!("/assets/{name}")).with("v", version))
}
