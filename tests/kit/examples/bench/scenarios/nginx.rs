//! What a visitor feels: a browser's request through one nginx worker to a constant app.

use std::collections::BTreeMap;
use std::slice;

use kit::{Site, Vestibule, Wiring, repository};

use crate::front::Front;
use crate::load::{Contestant, Requests, compare};
use crate::results::Target::AtLeast;
use crate::results::{Findings, Round, Series};
use crate::wiring::{self, Check};
use crate::world::{Example, World};

pub const MODULE: &str = "Vestibule, module";
pub const INCLUDES: &str = "Vestibule, includes";

/// One nginx for each contestant, all in front of the same app.
struct Field {
    app: Example,
    fronts: Vec<Front>,
}

impl Field {
    async fn enter(&mut self, name: &str, site: Site, asks: &Requests, pids: &[u32]) -> Contestant {
        let front = Front::start(&site, self.app.address()).await;
        let contestant = front.entry(name, asks, pids);
        self.fronts.push(front);
        contestant
    }
}

pub async fn end_to_end(world: &World) -> Findings {
    let instance = world.warm_instance().await;
    let bare = Example::bare(&world.answer).await;
    let (ours, bares) = ([instance.process().pid()], [bare.pid()]);
    let with_token = wiring::protected(Wiring::Module, instance.address(), "");
    let by_default = Vestibule::start(
        world
            .settings
            .clone()
            .unset("VESTIBULE_ACCESS_TOKEN_HEADER"),
    )
    .await;
    world.show(&by_default, &world.cookies).await;
    let (module, defaults) = (
        wiring::protected(Wiring::Module, by_default.address(), ""),
        [by_default.process().pid()],
    );
    let includes = wiring::protected(Wiring::Includes, instance.address(), "");
    let asking_bare = wiring::protected(Wiring::Includes, bare.address(), "");
    let released = Site {
        files: repository().join("tests/released/nginx"),
        ..includes.clone()
    };
    let barest = wiring::barest(&Check {
        address: instance.address(),
        path: "/verify".to_owned(),
        headers: BTreeMap::new(),
        identity: ["X-User-Id", "X-User-Email", "X-User-Role"].map(String::from),
    });
    let mut field = Field {
        app: Example::constant().await,
        fronts: Vec::new(),
    };
    let requests = Requests::from_browser(&world.cookies);
    let mut enter = async |name, site, pids| field.enter(name, site, &requests, pids).await;
    let mut contestants = vec![
        enter("Vestibule, includes of 0.2.0", released, &ours[..]).await,
        enter("includes, bare handler", asking_bare, &bares).await,
        enter(INCLUDES, includes, &ours).await,
        enter("Vestibule, barest wiring", barest, &ours).await,
        enter("Vestibule, module with the token", with_token, &ours)
            .await
            .with_lead_in(),
        enter(MODULE, module, &defaults).await.with_lead_in(),
        enter("no check", wiring::unchecked(), &[]).await,
    ];
    for peer in &world.peers {
        let requests = Requests::from_browser(slice::from_ref(&peer.cookie));
        let site = wiring::barest(&peer.check());
        contestants.push(field.enter(&peer.name, site, &requests, &peer.pids).await);
    }

    let series = compare(&world.options, &contestants).await;
    let [
        released,
        bare,
        includes,
        barest,
        with_token,
        module,
        unchecked,
        peers @ ..,
    ] = series.as_slice()
    else {
        unreachable!("seven contestants come before the peers");
    };
    let to_best_peer = |own: &Series| {
        let shares = peers.iter().map(|peer| own.share_of(peer));
        shares.fold(f64::NAN, f64::min)
    };
    let figures = [
        (
            "module: throughput / no check's",
            Some(0.8),
            module.share_of(unchecked),
        ),
        ("    / best peer's", Some(2.4), to_best_peer(module)),
        (
            "    with the token / no check's",
            None,
            with_token.share_of(unchecked),
        ),
        (
            "    with the token / the includes'",
            None,
            with_token.share_of(includes),
        ),
        (
            "includes: throughput / no check's",
            None,
            includes.share_of(unchecked),
        ),
        (
            "    / the barest wiring's",
            Some(0.9),
            includes.share_of(barest),
        ),
        ("    / best peer's", Some(1.5), to_best_peer(includes)),
        ("    / bare handler's", Some(0.95), includes.share_of(bare)),
        (
            "    / that with the files of 0.2.0",
            Some(1.0),
            includes.share_of(released),
        ),
    ];
    let mut findings = Findings::new(series, 0);
    for (what, least, measured) in figures {
        findings = findings.with(what, least.map(AtLeast), measured);
    }
    findings
}

/// Sessions that the instance has cached, and nginx has never seen.
pub async fn uncached(world: &World) -> Findings {
    let instance = world.warm_instance().await;
    let mut series = [MODULE, INCLUDES].map(Series::new);
    for _ in 0..world.options.rounds {
        for (wiring, series) in [Wiring::Module, Wiring::Includes].iter().zip(&mut series) {
            let [first, rest] = first_visits(world, *wiring, &instance).await;
            series.failures += first.failures;
            series.add(rest);
        }
    }
    let [module, includes] = &series;
    let rate = module.share_of(includes);
    let cost = includes.per_cpu_second / module.per_cpu_second;
    Findings::new(series.into(), 0)
        .with(
            "module: first requests a second / the includes'",
            AtLeast(1.0),
            rate,
        )
        .with(
            "    CPU of nginx and Vestibule for each / the includes'",
            None,
            cost,
        )
}

/// Shows a new nginx each session once, in the two parts of [`World::first_tenth`].
async fn first_visits(world: &World, wiring: Wiring, instance: &Vestibule) -> [Round; 2] {
    let (app, ours) = (Example::constant().await, [instance.process().pid()]);
    let site = wiring::protected(wiring, instance.address(), "");
    let front = Front::start(&site, app.address()).await;
    let (first, rest) = world.first_tenth();
    [
        world.show_nginx(&front, first, &ours).await,
        world.show_nginx(&front, rest, &ours).await,
    ]
}
