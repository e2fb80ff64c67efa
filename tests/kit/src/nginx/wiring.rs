//! The two ways to connect nginx to Vestibule, and the translation from one to the other.

use std::path::{Path, PathBuf};
use std::{env, fs};

use super::text::rewrite;
use crate::repository;

/// Where nginx's own `fastcgi_params` and `uwsgi_params` may be.
const NGINX_DIRECTORIES: [&str; 4] = [
    "/etc/nginx",
    "/opt/homebrew/etc/nginx",
    "/usr/local/etc/nginx",
    "/usr/local/nginx/conf",
];

/// The lines of `app.conf` that the module leaves to the site.
const TOWARDS_THE_APP: &str = "proxy_set_header Host $vestibule_host;
    proxy_http_version 1.1;
    proxy_set_header Upgrade $vestibule_upgrade;
    proxy_set_header Connection $vestibule_app_connection;";

/// How nginx asks Vestibule.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Wiring {
    /// `auth_request`, through the files in `nginx/vestibule/`.
    #[default]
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
pub fn for_module(text: &str) -> String {
    let mut app = String::new();
    rewrite(text, |name, value| match name {
        "auth_request" => protection(value),
        "set" => {
            value.strip_prefix("$vestibule_app ")?.clone_into(&mut app);
            Some(String::new())
        }
        "include" => Some(match value.trim_matches('"').strip_prefix("vestibule/")? {
            "http.conf" | "grpc.conf" => String::new(),
            "server.conf" | "protect.conf" => "vestibule on;".to_owned(),
            "app.conf" => TOWARDS_THE_APP.to_owned(),
            "relay.conf" => format!("proxy_pass http://{app};"),
            "fastcgi.conf" => {
                own_file("fastcgi_params")
                    + "fastcgi_param SCRIPT_FILENAME $document_root$fastcgi_script_name;"
            }
            "uwsgi.conf" => own_file("uwsgi_params") + "uwsgi_param REMOTE_USER $remote_user;",
            _ => return None,
        }),
        _ => None,
    })
}

/// The `vestibule` directive for this value of `auth_request`.
fn protection(value: &str) -> Option<String> {
    if value == "off" {
        return Some("vestibule off;".to_owned());
    }
    let path = value.trim_matches('"').strip_prefix("/_vestibule/verify")?;
    if path.is_empty() {
        return Some("vestibule on;".to_owned());
    }
    let terms = path.strip_prefix('/')?.split(',');
    let words: String = terms.map(|term| format!(" \"{term}\"")).collect();
    Some(format!("vestibule{words};"))
}

/// The text of a file that comes with nginx. Debian's leave the port out of the host, and every
/// site of the tests has one.
fn own_file(name: &str) -> String {
    let files = NGINX_DIRECTORIES.map(|directory| Path::new(directory).join(name));
    let file = files.iter().find(|file| file.is_file());
    let file = file.unwrap_or_else(|| panic!("{name} is in none of {NGINX_DIRECTORIES:?}"));
    let text = fs::read_to_string(file).expect("read a file of nginx's");
    rewrite(&text, |directive, value| {
        let is_host = value.starts_with("HTTP_HOST ");
        is_host.then(|| format!("{directive} HTTP_HOST $vestibule_host;"))
    })
}
