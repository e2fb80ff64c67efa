//! What a visitor feels: a browser's request through one nginx worker to a constant app.

use std::collections::BTreeMap;
use std::slice;

use kit::{Nginx, Port, Site, repository};
use reqwest::header::HeaderMap;

use crate::load::{Contestant, Requests, compare};
use crate::results::Findings;
use crate::results::Target::AtLeast;
use crate::wiring::{self, Check};
use crate::world::{Example, World, pid_of};

const SHIPPED: &str = "nginx/vestibule";
const RELEASED: &str = "tests/released/nginx";

/// One nginx for each contestant, all in front of the same app.
struct Field {
    app: Example,
    servers: Vec<Nginx>,
    contestants: Vec<Contestant>,
}

impl Field {
    async fn add(&mut self, name: &str, files: &str, site: String, asks: &Requests, pids: &[u32]) {
        let site = Site {
            files: repository().join(files),
            replacement: Some(site),
            ..Site::default()
        };
        let nginx = Nginx::start(&site, Port::reserve(), &[], self.app.address()).await;
        let pids = [pids, &[pid_of(&nginx).await]].concat();
        self.contestants
            .push(Contestant::new(name, nginx.address(), asks, &pids));
        self.servers.push(nginx);
    }
}

pub async fn end_to_end(world: &World) -> Findings {
    let instance = world.warm_instance().await;
    let bare = Example::bare(&world.answer).await;
    let (ours, bares) = ([instance.process().pid()], [bare.pid()]);
    let included = wiring::with_includes(instance.address());
    let check = Check {
        address: instance.address(),
        path: "/verify".to_owned(),
        headers: BTreeMap::new(),
        identity: ["X-User-Id", "X-User-Email", "X-User-Role"].map(String::from),
    };
    let asking_bare = wiring::with_includes(bare.address());
    let mut field = Field {
        app: Example::bare(&HeaderMap::new()).await,
        servers: Vec::new(),
        contestants: Vec::new(),
    };
    let requests = Requests::from_browser(&world.cookies);
    for (name, files, site, pids) in [
        ("no check", SHIPPED, wiring::unchecked(), &[][..]),
        (
            "Vestibule, files of 0.2.0",
            RELEASED,
            included.clone(),
            &ours,
        ),
        ("shipped files, bare handler", SHIPPED, asking_bare, &bares),
        ("Vestibule", SHIPPED, included, &ours),
        (
            "Vestibule, barest wiring",
            SHIPPED,
            wiring::barest(&check),
            &ours,
        ),
    ] {
        field.add(name, files, site, &requests, pids).await;
    }
    for peer in &world.peers {
        let requests = Requests::from_browser(slice::from_ref(&peer.cookie));
        let site = wiring::barest(&peer.check());
        field
            .add(&peer.name, SHIPPED, site, &requests, &peer.pids)
            .await;
    }

    let series = compare(&world.options, &field.contestants).await;
    let [unchecked, released, bare, shipped, barest, peers @ ..] = series.as_slice() else {
        unreachable!("five contestants come before the peers");
    };
    let [to_unchecked, to_released, to_bare, to_barest] =
        [unchecked, released, bare, barest].map(|other| shipped.share_of(other));
    let to_peers = peers.iter().map(|peer| shipped.share_of(peer));
    let to_best_peer = to_peers.fold(f64::NAN, f64::min);
    Findings::new(series, 0)
        .with("throughput / that with no check", None, to_unchecked)
        .with("throughput / the barest wiring's", AtLeast(0.9), to_barest)
        .with("throughput / best peer's", AtLeast(1.5), to_best_peer)
        .with("throughput / bare handler's", AtLeast(0.95), to_bare)
        .with(
            "throughput / that with the files of 0.2.0",
            AtLeast(1.0),
            to_released,
        )
}
