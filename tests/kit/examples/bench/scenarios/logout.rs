//! How fast a logout reaches another instance.

use std::time::{Duration, Instant};

use kit::{PATIENCE, Vestibule};
use serde_json::json;
use tokio::time::{interval, sleep};

use crate::results::{Findings, Target::AtMost, median, p99};
use crate::sockets::{Deployment, SMALL, Way};
use crate::world::{World, entry};

const LOGOUTS_PER_ROUND: u32 = 200;
const SIGN_IN_AGAIN: u16 = 4401;

pub async fn spread(world: &World) -> Findings {
    let cookies = world.log_in(LOGOUTS_PER_ROUND * world.options.rounds).await;
    let there = world.instance().await;
    world.show(&there, &cookies).await;
    let is_refused = async |index: usize| {
        let began = Instant::now();
        while began.elapsed() < PATIENCE {
            match world
                .verify(&there, &cookies[index])
                .await
                .status()
                .as_u16()
            {
                200 => sleep(Duration::from_millis(1)).await,
                status => return status == 401,
            }
        }
        false
    };
    time_logouts(world, &there, &cookies, "a 401", is_refused).await
}

/// Each session has one socket through the relay, and one straight to the app.
pub async fn close(world: &World) -> Findings {
    let count = LOGOUTS_PER_ROUND * world.options.rounds;
    let cookies = world.log_in(count).await;
    let there = Deployment::start(world, 2 * count, SMALL).await;
    let mut relayed = there.open(Way::Relayed, &cookies).await;
    let mut straight = there.open(Way::Straight, &cookies).await;
    let mut logged_out = Vec::new();
    let is_closed = async |index: usize| {
        logged_out.push(index);
        relayed[index].close_code().await == Some(SIGN_IN_AGAIN)
    };
    let findings = time_logouts(world, &there.instance, &cookies, "a close", is_closed).await;
    let mut still_open = 0;
    for index in logged_out {
        still_open += u32::from(straight[index].works().await);
    }
    findings.with(
        "straight sockets that outlived them",
        None,
        still_open.into(),
    )
}

/// Logs `cookies` out on a new instance while wrk loads the one that has to hear of it. `has_effect`
/// waits for the `effect` on the session at an index. Each delay counts from before the logout is
/// sent, which is earlier than the promise does.
async fn time_logouts(
    world: &World,
    there: &Vestibule,
    cookies: &[String],
    effect: &str,
    mut has_effect: impl AsyncFnMut(usize) -> bool,
) -> Findings {
    let (options, here) = (&world.options, world.instance().await);
    world.show(there, &world.cookies).await;
    let load = entry("the other instance", there, &world.rotation("/verify"));
    let mut series = load.warm_up(options.connections).await;

    let length = Duration::from_secs(options.seconds.into());
    let (mut waiting, mut all) = (cookies.iter().enumerate(), Vec::new());
    for _ in 0..options.rounds {
        let logouts = async {
            let (began, mut pace) = (Instant::now(), interval(length / LOGOUTS_PER_ROUND));
            let turn = waiting.by_ref().take(LOGOUTS_PER_ROUND as usize);
            for (index, cookie) in turn.take_while(|_| began.elapsed() < length) {
                pace.tick().await;
                let sent_at = Instant::now();
                let worked = log_out(world, &here, cookie).await && has_effect(index).await;
                all.push(worked.then(|| sent_at.elapsed().as_secs_f64() * 1e3));
            }
        };
        let (round, ()) = tokio::join!(load.round(options.seconds, options.connections), logouts);
        series.add(round);
    }

    let failures = all.iter().filter(|delay| delay.is_none()).count() as u64;
    let delays = || all.iter().flatten().copied();
    let what = format!("ms from sending a logout to {effect} elsewhere, p99");
    Findings::new(vec![series], failures)
        .with(&what, AtMost(100.0), p99(delays()))
        .with("the same, median", None, median(delays()))
        .with("logouts", None, all.len() as f64)
}

async fn log_out(world: &World, instance: &Vestibule, cookie: &str) -> bool {
    let logout = world
        .post(instance, "/auth/logout")
        .header("cookie", cookie);
    let reply = logout.json(&json!({})).send().await;
    reply.is_ok_and(|reply| reply.status() == 200)
}
