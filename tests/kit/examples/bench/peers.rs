//! Other servers to compare with. Whoever runs the benchmark starts them and logs in.

use std::collections::BTreeMap;
use std::fs;
use std::net::SocketAddr;
use std::path::Path;

use serde::Deserialize;
use url::{Position, Url};

use crate::load::{Contestant, Requests};
use crate::procfs;
use crate::wiring::Check;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Peer {
    pub name: String,
    pub version: Option<String>,
    /// Its counterpart of `/verify`.
    url: String,
    /// What it answers to let a request in.
    status: u16,
    pub cookie: String,
    #[serde(default)]
    headers: BTreeMap<String, String>,
    /// The three headers of its answer that nginx passes to the app.
    identity: Option<[String; 3]>,
    /// Every process that works for it, its session store too.
    pub pids: Vec<u32>,
}

impl Peer {
    pub fn contestant(&self) -> Contestant {
        let (address, path) = self.target().expect("checked when it was read");
        let mut headers = format!("Cookie: {}", self.cookie);
        for (name, value) in &self.headers {
            headers.extend(["\r\n", name, ": ", value]);
        }
        let requests = Requests::new(&path, [headers]);
        Contestant::new(&self.name, address, &requests, &self.pids).expecting(self.status)
    }

    pub fn check(&self) -> Check {
        let (address, path) = self.target().expect("checked when it was read");
        let usual = || ["Remote-User", "Remote-Email", "Remote-Groups"].map(String::from);
        Check {
            address,
            path,
            headers: self.headers.clone(),
            identity: self.identity.clone().unwrap_or_else(usual),
        }
    }

    fn target(&self) -> Option<(SocketAddr, String)> {
        let url = Url::parse(&self.url).ok()?;
        let port = url.port_or_known_default()?;
        let address: SocketAddr = format!("{}:{port}", url.host()?).parse().ok()?;
        (url.scheme() == "http" && address.ip().is_loopback())
            .then(|| (address, url[Position::BeforePath..].to_owned()))
    }

    fn fault(&self) -> Option<&'static str> {
        if self.target().is_none() {
            Some("its url must be http on a loopback address, such as http://127.0.0.1:4180/auth")
        } else if self.pids.is_empty() || !self.pids.iter().copied().all(procfs::is_running) {
            Some("its pids must name running processes")
        } else if !(200..300).contains(&self.status) {
            Some("its status must be one of success")
        } else {
            None
        }
    }
}

pub fn read(path: &Path) -> Result<Vec<Peer>, String> {
    let text = fs::read(path).map_err(|error| format!("{}: {error}", path.display()))?;
    let peers: Vec<Peer> = serde_json::from_slice(&text).map_err(|error| error.to_string())?;
    let faulty = |peer: &Peer| Some(format!("{}: {}", peer.name, peer.fault()?));
    peers.iter().find_map(faulty).map_or(Ok(peers), Err)
}
