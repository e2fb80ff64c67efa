//! Where the console is, and who may use it.

use std::net::Ipv4Addr;

use url::Url;

use super::{Listen, Site, Source, identity::role, parse, server::listen};

/// The path under which the console lives.
pub const CONSOLE: &str = "/console";

#[derive(Debug)]
pub struct ConsoleSettings {
    pub listen: Listen,
    /// The origin under which browsers reach it. It is never taken from a request: an app on
    /// another host could then show the signed identity that it was given.
    pub url: Url,
    /// The lowest role that is let in.
    pub role: String,
    /// Whether any of these is set, which tells `nginx` and `doctor` that there is a console.
    pub is_wanted: bool,
}

impl ConsoleSettings {
    pub fn read(source: &Source, site: Option<&Site>) -> Option<Self> {
        const LISTEN: &str = "VESTIBULE_CONSOLE_LISTEN";
        const ROLE: &str = "VESTIBULE_CONSOLE_ROLE";
        const URL: &str = "VESTIBULE_CONSOLE_URL";
        let listen = source.or(
            LISTEN,
            Listen::Tcp((Ipv4Addr::LOCALHOST, 8001).into()),
            listen,
        );
        let role = source.or(ROLE, "admin".into(), role);
        let url = source.optional(URL, parse::origin);

        let site = site?;
        let url = url.unwrap_or_else(|| site.public_url.clone());
        if !site.contains(&url) {
            source.report(
                URL,
                "must have the public URL's scheme, and its host must be the public one or in VESTIBULE_ALLOWED_HOSTS",
            );
        }
        Some(Self {
            listen,
            url,
            role,
            is_wanted: [LISTEN, ROLE, URL].iter().any(|name| source.is_set(name)),
        })
    }

    pub fn host(&self) -> &str {
        self.url.host_str().unwrap_or_default()
    }

    pub fn origin(&self) -> String {
        self.url.origin().ascii_serialization()
    }

    /// The URL of its first page.
    pub fn home(&self) -> String {
        format!("{}{CONSOLE}/", self.origin())
    }
}
