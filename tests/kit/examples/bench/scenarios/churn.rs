//! The module's memory while sessions come and go, and while nginx reloads.

use std::time::Duration;

use futures_util::future::join_all;
use kit::Wiring;
use tokio::time::interval;

use super::logout::{SIGN_IN_AGAIN, log_out};
use super::memory::{FLAT, SOAK_ROUNDS, growth, last_quarter};
use crate::load::Requests;
use crate::procfs::resident_bytes;
use crate::results::{Findings, Series};
use crate::sockets::{Deployment, SMALL, Way};
use crate::world::World;

const RELOADS_PER_ROUND: u32 = 5;

/// A reload replaces the worker, and would hide what that leaks. So a second nginx never reloads.
pub async fn soak(world: &World) -> Findings {
    let (options, connections) = (&world.options, world.options.connections);
    let seconds = options.soak_seconds / SOAK_ROUNDS;
    let per_second = options.sessions.div_ceil(seconds * SOAK_ROUNDS);
    let passing = world.log_in(per_second * seconds * SOAK_ROUNDS).await;
    let start = async || Deployment::start(world, Wiring::Module, per_second, SMALL).await;
    let both = [start().await, start().await];
    let [_, reloaded] = &both;

    let requests = Requests::from_browser(&world.cookies);
    let names = ["nginx", "nginx with reloads"];
    let loads = [0, 1].map(|index| both[index].front.entry(names[index], &requests, &[]));
    let (mut series, mut service, mut failures) = (names.map(Series::new), Vec::new(), 0);
    for cookies in passing.chunks((per_second * seconds) as usize) {
        // Between the rounds, since wrk takes a connection that a reload closes for a failure.
        for _ in 0..RELOADS_PER_ROUND {
            reloaded.front.nginx.reload().await;
        }
        let churn = async {
            let mut pace = interval(Duration::from_secs(1));
            for cookies in cookies.chunks(per_second as usize) {
                pace.tick().await;
                failures += come_and_go(world, &both, cookies).await;
            }
        };
        let rounds = join_all(loads.iter().map(|it| it.round(seconds, connections)));
        let (rounds, ()) = tokio::join!(rounds, churn);
        for (series, round) in series.iter_mut().zip(rounds) {
            series.add(round);
        }
        service.push(resident_bytes(&[reloaded.instance.process().pid()]) / 1e6);
    }

    let [steady, with_reloads] = series.each_ref().map(Series::sizes);
    let mut findings = Findings::new(series.into(), failures);
    for (who, sizes) in [
        ("nginx", steady),
        ("nginx with reloads", with_reloads),
        ("its instance", service),
    ] {
        let what = format!("{who}: memory in the last quarter / second");
        findings = findings.with(&what, FLAT, growth(&sizes));
        findings = findings.with("    MB in the last quarter", None, last_quarter(&sizes));
    }
    findings
        .with("sessions that came and went", None, passing.len() as f64)
        .with("reloads", None, (RELOADS_PER_ROUND * SOAK_ROUNDS).into())
}

/// Each session gets a page and a WebSocket from each nginx, and logs out. Counts what fails.
async fn come_and_go(world: &World, all: &[Deployment], cookies: &[String]) -> u64 {
    let (mut sockets, mut failures) = (Vec::new(), 0);
    for deployment in all {
        for cookie in cookies {
            failures += u64::from(world.visit(&deployment.front, cookie).await != 200);
        }
        sockets.extend(deployment.open(Way::Module, cookies).await);
    }
    for cookie in cookies {
        failures += u64::from(!log_out(world, &all[0].instance, cookie).await);
    }
    for socket in &mut sockets {
        failures += u64::from(socket.close_code().await != Some(SIGN_IN_AGAIN));
    }
    failures
}
