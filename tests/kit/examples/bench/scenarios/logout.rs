//! How fast a logout reaches another instance, and the nginx in front of that.

use std::time::{Duration, Instant};

use kit::{PATIENCE, Vestibule, Wiring};
use serde_json::json;
use tokio::time::{interval, sleep};

use crate::load::{Contestant, Requests};
use crate::results::{Findings, Target::AtMost, median, p99};
use crate::sockets::{Deployment, SMALL, Way};
use crate::world::{World, entry};

const LOGOUTS_PER_ROUND: u32 = 200;
pub const SIGN_IN_AGAIN: u16 = 4401;

pub async fn spread(world: &World) -> Findings {
    let there = Deployment::start(world, Wiring::Module, 0, SMALL).await;
    let load = load_on(world, &there, Way::Module).await;
    let visit = async |cookie: &str| world.visit(&there.front, cookie).await;
    let module = until_refused(world, "module", &load, visit).await;
    drop(there);

    let there = world.warm_instance().await;
    let load = entry("the other instance", &there, &world.rotation("/verify"));
    let verify = async |cookie: &str| world.verify(&there, cookie).await.status().as_u16();
    module.and(until_refused(world, "/verify", &load, verify).await)
}

/// Each session is admitted just before its logout, so that it is cached.
async fn until_refused(
    world: &World,
    name: &str,
    load: &Contestant,
    status: impl AsyncFn(&str) -> u16,
) -> Findings {
    let cookies = world.log_in(LOGOUTS_PER_ROUND * world.options.rounds).await;
    let is_admitted = async |index: usize| status(&cookies[index]).await == 200;
    let is_refused = async |index: usize| {
        let began = Instant::now();
        while began.elapsed() < PATIENCE {
            match status(&cookies[index]).await {
                200 => sleep(Duration::from_millis(1)).await,
                status => return status == 401,
            }
        }
        false
    };
    let what = format!("{name}: ms from a logout to a 401");
    time_logouts(world, load, &cookies, &what, is_admitted, is_refused).await
}

pub async fn close(world: &World) -> Findings {
    let module = until_closed(world, "module", Way::Module).await;
    module.and(until_closed(world, "relay", Way::Relayed).await)
}

/// Each session has one socket.
async fn until_closed(world: &World, name: &str, way: Way) -> Findings {
    let count = LOGOUTS_PER_ROUND * world.options.rounds;
    let cookies = world.log_in(count).await;
    let there = Deployment::start(world, way.wiring(), count, SMALL).await;
    let load = load_on(world, &there, way).await;
    let mut sockets = there.open(way, &cookies).await;
    let is_closed = async |index: usize| sockets[index].close_code().await == Some(SIGN_IN_AGAIN);
    let what = format!("{name}: ms from a logout to a close");
    time_logouts(world, &load, &cookies, &what, async |_| true, is_closed).await
}

/// Requests for the process that has to act on a logout: nginx's worker, or else the instance.
async fn load_on(world: &World, there: &Deployment, way: Way) -> Contestant {
    let Deployment {
        front, instance, ..
    } = there;
    world.show(instance, &world.cookies).await;
    match way.wiring() {
        Wiring::Module => {
            let requests = Requests::from_browser(&world.cookies);
            front.entry(way.name(), &requests, &[instance.process().pid()])
        }
        Wiring::Includes => entry("the other instance", instance, &world.rotation("/verify")),
    }
}

/// Logs `cookies` out on a new instance, while wrk runs the `load` elsewhere. For the session at an
/// index, `is_ready` runs before its logout and `has_effect` waits after it. Each delay counts from
/// before the logout is sent, which is earlier than the promise does.
async fn time_logouts(
    world: &World,
    load: &Contestant,
    cookies: &[String],
    what: &str,
    is_ready: impl AsyncFn(usize) -> bool,
    mut has_effect: impl AsyncFnMut(usize) -> bool,
) -> Findings {
    let (options, here) = (&world.options, world.instance().await);
    let mut series = load.warm_up(options.connections).await;

    let length = Duration::from_secs(options.seconds.into());
    let (mut waiting, mut all) = (cookies.iter().enumerate(), Vec::new());
    for _ in 0..options.rounds {
        let logouts = async {
            let (began, mut pace) = (Instant::now(), interval(length / LOGOUTS_PER_ROUND));
            let turn = waiting.by_ref().take(LOGOUTS_PER_ROUND as usize);
            for (index, cookie) in turn.take_while(|_| began.elapsed() < length) {
                pace.tick().await;
                let was_ready = is_ready(index).await;
                let sent_at = Instant::now();
                let worked =
                    was_ready && log_out(world, &here, cookie).await && has_effect(index).await;
                all.push(worked.then(|| sent_at.elapsed().as_secs_f64() * 1e3));
            }
        };
        let (round, ()) = tokio::join!(load.round(options.seconds, options.connections), logouts);
        series.add(round);
    }

    let failures = all.iter().filter(|delay| delay.is_none()).count() as u64;
    let delays = || all.iter().flatten().copied();
    Findings::new(vec![series], failures)
        .with(&format!("{what}, p99"), AtMost(100.0), p99(delays()))
        .with("    median", None, median(delays()))
        .with("    logouts", None, all.len() as f64)
}

pub async fn log_out(world: &World, instance: &Vestibule, cookie: &str) -> bool {
    let logout = world
        .post(instance, "/auth/logout")
        .header("cookie", cookie);
    let reply = logout.json(&json!({})).send().await;
    reply.is_ok_and(|reply| reply.status() == 200)
}
