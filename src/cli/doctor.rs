//! `vestibule doctor`

use std::path::{Path, PathBuf};

use url::Url;

use crate::admin::doctor;

#[derive(clap::Args)]
pub struct DoctorOptions {
    /// Instead, visit this protected URL of your own site as a stranger; needs no settings
    #[arg(long, value_parser = doctor::site_url)]
    url: Option<Url>,
    /// Instead, read nginx's configuration: from `nginx -T`, or from FILE, which is an nginx.conf,
    /// a site file or a saved `nginx -T` (- for standard input); needs no settings
    #[arg(long, value_name = "FILE")]
    nginx: Option<Option<PathBuf>>,
}

pub async fn run(options: DoctorOptions, env_file: Option<&Path>) -> anyhow::Result<()> {
    match (options.nginx, options.url) {
        (None, None) => doctor::check_installation(env_file).await,
        (nginx, url) => doctor::check_proxy(nginx, url, env_file).await,
    }
}
