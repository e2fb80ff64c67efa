//! The two ways to connect nginx to Vestibule, and the translation from one to the other.

use std::env;
use std::path::PathBuf;

use crate::repository;

/// How nginx asks Vestibule.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Wiring {
    /// `auth_request`, through the files in `nginx/vestibule/`.
    Includes,
    /// The nginx module.
    Module,
}

/// The module's file: the one that `NGINX_MODULE` names, or else the one that `make module` builds.
pub fn nginx_module() -> PathBuf {
    let built = "target/nginx-module/ngx_http_vestibule_module.so";
    let file = repository().join(env::var_os("NGINX_MODULE").unwrap_or(built.into()));
    assert!(
        file.is_file(),
        "{} is missing: run `make module`, or set NGINX_MODULE",
        file.display()
    );
    file
}

/// What a site writes for the module, where `text` is written for the includes.
pub(super) fn for_module(text: &str) -> String {
    let towards_the_app = "proxy_set_header Host $vestibule_host;
        proxy_http_version 1.1;
        proxy_set_header Upgrade $vestibule_upgrade;
        proxy_set_header Connection $vestibule_app_connection;";
    text.replace("include vestibule/http.conf;", "")
        .replace("include vestibule/server.conf;", "vestibule on;")
        .replace("include vestibule/protect.conf;", "vestibule on;")
        .replace("include vestibule/app.conf;", towards_the_app)
        .replace(
            "set $vestibule_app {app}; include vestibule/relay.conf;",
            "proxy_pass http://app;",
        )
}
