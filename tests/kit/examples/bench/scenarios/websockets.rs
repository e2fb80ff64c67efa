//! WebSockets with the module and through the relay, beside nginx proxying straight to the same app.

use std::time::{Duration, Instant};

use tokio::time::sleep;

use crate::procfs::{cpu_seconds, resident_bytes};
use crate::results::Target::{AtLeast, AtMost};
use crate::results::{Findings, Series, median};
use crate::sockets::{Deployment, OTHER_FILES, SMALL, Way};
use crate::world::World;

const BULK_SOCKETS: u32 = 4;
const BULK_BYTES: usize = 1_000_000;
/// Opening the sockets takes long, and memory varies little.
const MOST_IDLE_ROUNDS: u32 = 3;
const IDLE_FOR: Duration = Duration::from_secs(5);

pub async fn messages(world: &World) -> Findings {
    let series = compare(world, world.options.connections, SMALL).await;
    against_straight(series, "message rate")
}

pub async fn bulk(world: &World) -> Findings {
    let series = compare(world, BULK_SOCKETS, BULK_BYTES).await;
    let rate = series[0].per_second * BULK_BYTES as f64 / 1e6;
    against_straight(series, "bulk throughput").with("module: MB a second each way", None, rate)
}

/// In the order of [`Way::ALL`].
async fn compare(world: &World, sockets: u32, bytes: usize) -> Vec<Series> {
    let mut contestants = Vec::new();
    for way in Way::ALL {
        let deployment = Deployment::start(world, way.wiring(), sockets, bytes).await;
        let mut sockets = deployment.open(way, &cookies(world, sockets)).await;
        let mut series = Series::new(way.name());
        series.failures += deployment.round(&mut sockets, 1).await.failures;
        contestants.push((series, sockets, deployment));
    }
    for _ in 0..world.options.rounds {
        for (series, sockets, deployment) in &mut contestants {
            series.add(deployment.round(sockets, world.options.seconds).await);
        }
    }
    contestants.into_iter().map(|(series, ..)| series).collect()
}

fn against_straight(series: Vec<Series>, what: &str) -> Findings {
    let [module, straight, relay] = series.as_slice() else {
        unreachable!("there is a series for each way");
    };
    let figures = [("module", module, 0.9), ("relay", relay, 0.8)].map(|(name, own, target)| {
        let cost = straight.per_cpu_second / own.per_cpu_second;
        (name, target, own.share_of(straight), cost)
    });
    let mut findings = Findings::new(series, 0);
    for (name, target, rate, cost) in figures {
        findings = findings
            .with(&format!("{name}: {what} / straight"), AtLeast(target), rate)
            .with(
                "    CPU of nginx and Vestibule per echo / straight",
                None,
                cost,
            );
    }
    findings
}

/// Each of another session, if there are enough.
fn cookies(world: &World, count: u32) -> Vec<String> {
    let cookies = world.cookies.iter().cycle();
    cookies.take(count as usize).cloned().collect()
}

/// What idle sockets cost in one round.
struct Cost {
    /// For each socket.
    vestibule_kb: f64,
    nginx_kb: f64,
    /// Of one core, for all of them.
    vestibule_percent: f64,
    nginx_percent: f64,
    postgres_percent: f64,
    /// Sockets that no longer echoed afterwards.
    failures: u64,
}

pub async fn idle(world: &World) -> Findings {
    const MEMORY: &str = "relay: Vestibule's kB for each idle socket";
    let (sockets, files) = (world.options.sockets, world.open_files);
    let needed = 2 * sockets + OTHER_FILES;
    let too_low = format!("LIMIT TOO LOW: open files; one instance needs {needed}");
    // This process holds one file for each socket. nginx and an instance hold two, but can share them out.
    let room = files.saturating_sub(OTHER_FILES);
    if room < sockets.max(2) {
        return Findings::default()
            .with(MEMORY, AtMost(32.0), f64::NAN)
            .with(&too_low, None, files.into());
    }
    let instances = sockets.div_ceil(room / 2);

    let mut costs = Way::ALL.map(|_| Vec::new());
    for _ in 0..world.options.rounds.min(MOST_IDLE_ROUNDS) {
        for (way, costs) in Way::ALL.into_iter().zip(&mut costs) {
            costs.push(idle_round(world, way, instances).await);
        }
    }
    let failures = costs.iter().flatten().map(|it| it.failures).sum();
    let [module, straight, relayed] = costs;
    let mut findings = Findings::new(Vec::new(), failures);
    let mut add = |what: &str, target, figure: fn(&Cost) -> f64| {
        findings = std::mem::take(&mut findings)
            .with(what, target, median(relayed.iter().map(figure)))
            .with("    module", None, median(module.iter().map(figure)))
            .with("    straight", None, median(straight.iter().map(figure)));
    };
    add(MEMORY, Some(AtMost(32.0)), |it| it.vestibule_kb);
    add("relay: nginx's kB for each", None, |it| it.nginx_kb);
    add("relay: Vestibule's % of a core", None, |it| {
        it.vestibule_percent
    });
    add("relay: nginx's % of a core", None, |it| it.nginx_percent);
    add("relay: Postgres's % of a core", None, |it| {
        it.postgres_percent
    });
    let findings = findings.with("idle sockets", None, sockets.into());
    match instances {
        1 => findings,
        _ => findings.with(&too_low, None, files.into()).with(
            "    so instances that shared the sockets",
            None,
            instances.into(),
        ),
    }
}

/// On new processes, so that all their growth counts, the cached sessions included.
async fn idle_round(world: &World, way: Way, instances: u32) -> Cost {
    let count = world.options.sockets;
    let (share, mut deployments) = (count.div_ceil(instances), Vec::new());
    for _ in 0..instances {
        deployments.push(Deployment::start(world, way.wiring(), share, SMALL).await);
    }
    let pids = |of: fn(&Deployment) -> u32| deployments.iter().map(of).collect::<Vec<_>>();
    let vestibule = pids(|it| it.instance.process().pid());
    let nginx = pids(|it| it.front.pid);
    let memory = || [&vestibule, &nginx].map(|pids| resident_bytes(pids));
    let time = || [&vestibule[..], &nginx, &[world.store.pid]].map(cpu_seconds);

    let (empty, mut sockets) = (memory(), Vec::new());
    let cookies = cookies(world, count);
    for (deployment, cookies) in deployments.iter().zip(cookies.chunks(share as usize)) {
        sockets.extend(deployment.open(way, cookies).await);
    }
    let (began, before) = (Instant::now(), time());
    sleep(IDLE_FOR).await;
    let (after, seconds, full) = (time(), began.elapsed().as_secs_f64(), memory());
    let mut failures = 0;
    for socket in &mut sockets {
        failures += u64::from(!socket.works().await);
    }

    let each = |index: usize| (full[index] - empty[index]) / 1e3 / f64::from(count);
    let percent = |index: usize| 100.0 * (after[index] - before[index]) / seconds;
    Cost {
        vestibule_kb: each(0),
        nginx_kb: each(1),
        vestibule_percent: percent(0),
        nginx_percent: percent(1),
        postgres_percent: percent(2),
        failures,
    }
}
