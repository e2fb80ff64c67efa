//! The listening socket, the proxies in front of it, and the log.

use std::{
    net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, ToSocketAddrs},
    num::NonZero,
    path::PathBuf,
};

use ipnet::{IpNet, Ipv4Net};
use tracing::level_filters::LevelFilter;

use super::{Source, parse, parse::Parsed};

#[derive(Debug)]
pub struct ServerSettings {
    pub listen: Listen,
    pub workers: usize,
    pub trusted_proxies: Vec<IpNet>,
}

#[derive(Debug)]
pub enum Listen {
    Tcp(SocketAddr),
    Unix(PathBuf),
}

impl ServerSettings {
    pub fn read(source: &Source) -> Self {
        let cores = std::thread::available_parallelism().map_or(1, NonZero::get);
        let loopback = vec![
            Ipv4Net::new_assert(Ipv4Addr::LOCALHOST, 8).trunc().into(),
            IpAddr::from(Ipv6Addr::LOCALHOST).into(),
        ];
        Self {
            listen: source.or("VESTIBULE_LISTEN", Listen::loopback(8000), listen),
            workers: source.or("VESTIBULE_WORKERS", cores, parse::number(1..=512)),
            trusted_proxies: source.or("VESTIBULE_TRUSTED_PROXIES", loopback, parse::list(network)),
        }
    }
}

impl Listen {
    pub(super) fn loopback(port: u16) -> Self {
        Self::Tcp((Ipv4Addr::LOCALHOST, port).into())
    }
}

impl std::fmt::Display for Listen {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Self::Tcp(address) => address.fmt(f),
            Self::Unix(path) => write!(f, "unix:{}", path.display()),
        }
    }
}

pub fn listen(value: &str) -> Parsed<Listen> {
    let listen = match value.strip_prefix("unix:") {
        Some("") => None,
        Some(path) => Some(Listen::Unix(path.into())),
        // IPv4 sorts first, which is what nginx tries for `localhost` on every system.
        None => value
            .to_socket_addrs()
            .ok()
            .and_then(Iterator::min)
            .map(Listen::Tcp),
    };
    listen.ok_or_else(|| "expected ADDRESS:PORT, such as 127.0.0.1:8000, or unix:PATH".into())
}

fn network(value: &str) -> Parsed<IpNet> {
    const EXPECTED: &str = "expected addresses or networks such as 10.0.0.0/8, separated by commas";
    let single = value.parse::<IpAddr>().map(IpNet::from);
    Ok(single.or_else(|_| value.parse()).map_err(|_| EXPECTED)?)
}

#[derive(Debug)]
pub struct LogSettings {
    pub level: LevelFilter,
    pub json: bool,
}

impl LogSettings {
    pub fn read(source: &Source) -> Self {
        Self {
            level: source.or("VESTIBULE_LOG_LEVEL", LevelFilter::INFO, |value| {
                value
                    .parse()
                    .map_err(|_| "expected error, warn, info or debug".into())
            }),
            json: source.or("VESTIBULE_LOG_FORMAT", false, |value| {
                match value.to_ascii_lowercase().as_str() {
                    "text" => Ok(false),
                    "json" => Ok(true),
                    _ => Err("expected text or json".into()),
                }
            }),
        }
    }
}
