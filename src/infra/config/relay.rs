//! The apps to which the relay may connect, and how many connections it carries.

use std::{fmt, path::PathBuf};

use super::{Source, parse, parse::Parsed};

#[derive(Debug)]
pub struct RelaySettings {
    pub apps: Vec<AppAddress>,
    /// The most open connections on one instance.
    pub connections: usize,
    /// The most open connections of one session or token.
    pub session_connections: usize,
    /// The most open connections of one user. By default this follows from the other two limits.
    pub user_connections: Option<usize>,
}

#[derive(Debug, Clone, PartialEq)]
pub enum AppAddress {
    /// `HOST:PORT`. A name is looked up for each connection.
    Tcp(String),
    Unix(PathBuf),
}

impl RelaySettings {
    pub fn read(source: &Source) -> Self {
        let count = || parse::number(1..=1_000_000);
        Self {
            apps: source.list("VESTIBULE_RELAY_APPS", AppAddress::parse),
            connections: source.or("VESTIBULE_RELAY_CONNECTIONS", 20_000, count()),
            session_connections: source.or("VESTIBULE_RELAY_SESSION_CONNECTIONS", 256, count()),
            user_connections: source.optional("VESTIBULE_RELAY_USER_CONNECTIONS", count()),
        }
    }
}

impl AppAddress {
    pub fn parse(value: &str) -> Parsed<Self> {
        let tcp = || {
            let (host, port) = value.rsplit_once(':')?;
            let port = port.parse::<std::num::NonZero<u16>>().ok()?;
            let parsed = url::Host::parse(host).ok()?;
            (!host.contains('*')).then(|| Self::Tcp(format!("{parsed}:{port}")))
        };
        let address = match value.strip_prefix("unix:") {
            // nginx takes a colon for the end of the path.
            Some(path) => {
                (path.starts_with('/') && !path.contains(':')).then(|| Self::Unix(path.into()))
            }
            None => tcp(),
        };
        address.ok_or_else(|| {
            "expected HOST:PORT without a scheme, such as 127.0.0.1:8501, or unix:/PATH".into()
        })
    }
}

impl fmt::Display for AppAddress {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Tcp(address) => address.fmt(f),
            Self::Unix(path) => write!(f, "unix:{}", path.display()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_address_is_a_host_with_its_port_or_an_absolute_path() {
        let read = |text| AppAddress::parse(text).ok().map(|app| app.to_string());
        for good in [
            "127.0.0.1:8501",
            "[::1]:80",
            "my_app:1",
            "unix:/run/a b.sock",
        ] {
            assert_eq!(read(good).as_deref(), Some(good));
        }
        assert_eq!(read("App.Test:80").as_deref(), Some("app.test:80"));
        let bad = "app app:0 app:65536 :80 *:80 ::1:80 http://app:80 app:80/x a@app:80 unix: unix:a unix:/a:/b";
        for bad in bad.split(' ') {
            assert_eq!(read(bad), None, "{bad}");
        }
    }
}
