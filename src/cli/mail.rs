//! `vestibule mail`

use std::path::Path;

use super::{files, files::Destination};
use crate::infra::config::{Site, Source};

/// What the links in the shipped templates start with.
const SHIPPED_URL: &str = "{{ .SiteURL }}/auth";

pub fn run(destination: &Destination, env_file: Option<&Path>) -> anyhow::Result<()> {
    let pages = Source::load(env_file, Site::read)?.url("");
    let templates: Vec<_> = files::MAIL
        .iter()
        .map(|&(name, text)| (name, text.replace(SHIPPED_URL, &pages)))
        .collect();
    destination.write(&templates)
}
