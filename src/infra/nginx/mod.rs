//! The nginx files that Vestibule ships. `nginx/vestibule/` holds them for the default prefix.
//!
//! No file includes another, so that they work from any directory.

mod module;

use askama::Template;
use headers::{FOREIGN, FORWARDING, IDENTITY, TOKEN_IN_BASIC, TOKEN_IN_CLEAR};
pub use module::Module;
pub use vestibule_common::headers;
use vestibule_common::outage_page;

use super::config::{Prefix, RESERVED};

/// The number in `X-Vestibule-Files`. Raise it when `doctor` should warn of the earlier includes.
pub const FILES_VERSION: u8 = 5;
/// How many runs of the app's cookies, with ours between them, `http.conf` hands to the app. nginx
/// has no capture beyond `$9`.
const COOKIE_RUNS: usize = 8;

const REMOTE_USER_CONF: &str = include_str!("templates/remote-user.conf");
const RELAY_CONF: &str = include_str!("templates/relay.conf");

#[derive(Template)]
#[template(path = "http.conf", escape = "none")]
struct HttpConf {
    with_ports: bool,
}

#[derive(Template)]
#[template(path = "server.conf", escape = "none")]
struct ServerConf<'a> {
    prefix: &'a Prefix,
    with_pages: bool,
}

impl ServerConf<'_> {
    /// Each path that goes to Vestibule, with its comment.
    fn page_locations(&self) -> Vec<(&str, &str)> {
        let reserved = "The hand-over of a login to this host, and the logout.";
        let pages = "The login page and the other account pages.";
        let mut locations = vec![(RESERVED, reserved)];
        locations.extend(self.with_pages.then_some((self.prefix.as_str(), pages)));
        locations
    }
}

#[derive(Template)]
#[template(path = "app.conf", escape = "none")]
struct AppConf {
    module: Module,
}

/// Each include's name and text. Only a site `with_ports` in its URLs can have the port on which nginx
/// listens in them. On any other, that port is mapped from 443.
pub fn includes(prefix: &Prefix, with_ports: bool) -> askama::Result<Vec<(&'static str, String)>> {
    let server = |with_pages| ServerConf { prefix, with_pages }.render();
    let mut files = vec![
        ("http.conf", HttpConf { with_ports }.render()?),
        ("server.conf", server(true)?),
        ("protect.conf", server(false)?),
        ("remote-user.conf", REMOTE_USER_CONF.into()),
        ("relay.conf", RELAY_CONF.into()),
    ];
    for module in Module::ALL {
        files.push((module.file(), AppConf { module }.render()?));
    }

    for (_, text) in &mut files {
        *text = format!("{}\n", text.trim_end());
    }
    Ok(files)
}
