//! How fast a logout reaches another instance.

use std::time::{Duration, Instant};

use kit::{PATIENCE, Vestibule};
use serde_json::json;
use tokio::time::{interval, sleep};

use crate::results::{Findings, Target::AtMost, median, p99};
use crate::world::{World, entry};

const LOGOUTS_PER_ROUND: u32 = 200;

/// wrk loads the instance that has to hear of the logouts.
pub async fn spread(world: &World) -> Findings {
    let options = &world.options;
    let cookies = world.log_in(LOGOUTS_PER_ROUND * options.rounds).await;
    let (here, there) = (world.instance().await, world.warm_instance().await);
    world.show(&there, &cookies).await;
    let load = entry("the other instance", &there, &world.rotation("/verify"));
    let mut series = load.warm_up(options.connections).await;

    let length = Duration::from_secs(options.seconds.into());
    let mut rounds = Vec::new();
    for cookies in cookies.chunks(LOGOUTS_PER_ROUND as usize) {
        let logouts = async {
            let (began, mut delays) = (Instant::now(), Vec::new());
            let mut pace = interval(length / LOGOUTS_PER_ROUND);
            for cookie in cookies.iter().take_while(|_| began.elapsed() < length) {
                pace.tick().await;
                delays.push(delay_ms(world, &here, &there, cookie).await);
            }
            delays
        };
        let (round, delays) =
            tokio::join!(load.round(options.seconds, options.connections), logouts);
        series.add(round);
        rounds.push(delays);
    }

    let all = rounds.concat();
    let failures = all.iter().filter(|delay| delay.is_none()).count() as u64;
    let delays = || all.iter().flatten().copied();
    Findings::new(vec![series], failures)
        .with(
            "ms from sending a logout to a 401 elsewhere, p99",
            AtMost(100.0),
            p99(delays()),
        )
        .with("the same, median", None, median(delays()))
        .with("logouts", None, all.len() as f64)
}

/// Counts from before the logout is sent, which is earlier than the promise does.
async fn delay_ms(world: &World, here: &Vestibule, there: &Vestibule, cookie: &str) -> Option<f64> {
    let began = Instant::now();
    let logout = world.post(here, "/auth/logout").header("cookie", cookie);
    let reply = logout.json(&json!({})).send().await.ok()?;
    while reply.status() == 200 && began.elapsed() < PATIENCE {
        match world.verify(there, cookie).await.status().as_u16() {
            200 => sleep(Duration::from_millis(1)).await,
            401 => return Some(began.elapsed().as_secs_f64() * 1e3),
            _ => break,
        }
    }
    None
}
