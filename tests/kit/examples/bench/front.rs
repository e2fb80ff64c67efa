//! An nginx with one worker, in front of what is measured.

use std::fs;
use std::net::SocketAddr;

use kit::{Nginx, Port, Site};

use crate::load::{Contestant, Requests};

pub struct Front {
    pub nginx: Nginx,
    /// Its master process.
    pub pid: u32,
}

impl Front {
    pub async fn start(site: &Site, app: SocketAddr) -> Self {
        let nginx = Nginx::start(site, Port::reserve(), &[], app).await;
        let file = nginx.directory().join("nginx.pid");
        let read = async || fs::read_to_string(&file).ok()?.trim().parse().ok();
        let pid = kit::eventually_some("nginx writes its process id", read).await;
        Self { nginx, pid }
    }

    /// This nginx as a contestant, whose cost includes that of the processes `behind` it.
    pub fn entry(&self, name: &str, requests: &Requests, behind: &[u32]) -> Contestant {
        let pids = [behind, &[self.pid]].concat();
        Contestant::new(name, self.nginx.address(), requests, &pids)
    }
}
