//! What the recheck costs Supabase.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use kit::Vestibule;
use standin::Endpoint;

use crate::results::Findings;
use crate::results::Target::{AtMost, Exactly};
use crate::world::World;

const INSTANCES: usize = 3;
const INTERVALS: u32 = 2;

/// Half of the sessions are in use on every instance. The others are cached there, and lie idle.
pub async fn calls(world: &World) -> Findings {
    let options = &world.options;
    let interval = Duration::from_secs(options.recheck_seconds.into());
    let settings = world.settings.clone();
    let settings = settings.set("VESTIBULE_RECHECK", format!("{}s", options.recheck_seconds));
    let mut instances = Vec::new();
    for _ in 0..INSTANCES {
        instances.push(Vestibule::start(settings.clone()).await);
    }
    let cookies = world.log_in(options.sessions / 10 * 2).await;
    let mut answers = Vec::new();
    for instance in &instances {
        answers = world.show(instance, &cookies).await;
    }
    let in_use = &cookies[..cookies.len() / 2];

    // By then the requests above have had their recheck.
    let start = Instant::now() + interval * 3 / 2;
    let window = start..start + interval * INTERVALS;
    let queries_before = world.store.queries().await;
    while Instant::now() < window.end {
        for instance in &instances {
            world.show(instance, in_use).await;
        }
        tokio::time::sleep(interval / 20).await;
    }
    let queries = world.store.queries().await - queries_before;

    let mut by_token = HashMap::<_, f64>::new();
    for mut call in world.standin.calls(Endpoint::User) {
        if window.contains(&call.at) {
            let bearer = call.headers.remove("authorization").expect("a token");
            *by_token.entry(bearer).or_default() += 1.0;
        }
    }
    let calls = answers.iter().map(|answer| {
        let token = answer["x-access-token"].to_str().expect("an ASCII token");
        let calls = by_token.get(&format!("Bearer {token}"));
        calls.copied().unwrap_or_default()
    });
    let calls: Vec<_> = calls.collect();
    let (used, idle) = calls.split_at(in_use.len());
    let each = used.iter().sum::<f64>() / used.len() as f64 / f64::from(INTERVALS);
    let missed = used.iter().filter(|&&calls| calls == 0.0).count();
    let what = format!(
        "calls in {} s for each of {} sessions in use on {INSTANCES} instances",
        options.recheck_seconds,
        used.len()
    );
    Findings::default()
        .with(&what, AtMost(1.0), each)
        .with(
            "sessions in use without a call",
            Exactly(0.0),
            missed as f64,
        )
        .with(
            "calls for as many idle sessions",
            Exactly(0.0),
            idle.iter().sum(),
        )
        .with(
            "queries besides the writes of activity",
            Exactly(0.0),
            queries,
        )
}
