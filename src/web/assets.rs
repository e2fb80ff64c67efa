//! The stylesheets, the script and the logo that pages refer to.

use std::sync::LazyLock;

use super::service::Service;
use crate::infra::config::Asset;

pub static STYLESHEET: LazyLock<Asset> =
    LazyLock::new(|| Asset::stylesheet(include_bytes!("templates/style.css").into()));

pub static SCRIPT: LazyLock<Asset> = LazyLock::new(|| {
    let bytes = include_bytes!("templates/script.js");
    Asset::new("text/javascript; charset=utf-8", bytes.into())
});

/// Ours, then the operator's.
pub fn stylesheet_urls(service: &Service) -> Vec<String> {
    let theme = service
        .branding
        .stylesheet
        .iter()
        .map(|theme| url("/theme.css", theme, service));
    std::iter::once(url("/style.css", &STYLESHEET, service))
        .chain(theme)
        .collect()
}

pub fn script_url(service: &Service) -> String {
    url("/script.js", &SCRIPT, service)
}

pub fn logo_url(service: &Service) -> Option<String> {
    Some(url("/logo", service.branding.logo.as_ref()?, service))
}

fn url(path: &str, asset: &Asset, service: &Service) -> String {
    format!("{}?v={}", service.site.url(path), asset.version)
}
