//! Where the console is, and who may use it.

use url::Url;

use super::{Listen, Site, Source, identity::role, parse, server::listen};

/// The path under which the console lives.
pub const CONSOLE: &str = "/console";

const LISTEN: &str = "VESTIBULE_CONSOLE_LISTEN";
const ROLE: &str = "VESTIBULE_CONSOLE_ROLE";
const URL: &str = "VESTIBULE_CONSOLE_URL";

#[derive(Debug)]
pub struct ConsoleSettings {
    pub listen: Listen,
    /// The origin under which browsers reach it. It is never taken from a request: an app on
    /// another host could then show the signed identity that it was given.
    pub url: Url,
    /// The lowest role that is let in.
    pub role: String,
}

impl ConsoleSettings {
    /// Reads the settings for `nginx` and `doctor`. The inner `None` means that no console setting is
    /// set.
    pub fn read_if_wanted(source: &Source, site: Option<&Site>) -> Option<Option<Self>> {
        match source.is_any_set(&[LISTEN, ROLE, URL]) {
            true => Self::read(source, site).map(Some),
            false => Some(None),
        }
    }

    pub fn read(source: &Source, site: Option<&Site>) -> Option<Self> {
        let listen = source.or(LISTEN, Listen::loopback(8001), listen);
        let role = source.or(ROLE, "admin".into(), role);
        let hint = "give the console a host that serves no app, such as https://admin.example.com, \
                    and add that host to VESTIBULE_ALLOWED_HOSTS";
        let url = source.required(URL, hint, parse::origin);

        let (site, url) = (site?, url?);
        if !site.contains(&url) {
            source.report(
                URL,
                "must have the public URL's scheme, and its host must be the public one or in VESTIBULE_ALLOWED_HOSTS",
            );
        }
        Some(Self { listen, url, role })
    }

    pub fn host(&self) -> &str {
        self.url.host_str().unwrap_or_default()
    }

    pub fn origin(&self) -> String {
        self.url.origin().ascii_serialization()
    }

    /// The URL of the console's first page.
    pub fn home(&self) -> String {
        format!("{}{CONSOLE}/", self.origin())
    }
}
