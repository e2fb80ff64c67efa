//! What only the nginx module does. `scripts/test-wirings` runs the other tests against it too.

mod cache;
mod configuration;
mod instances;
mod lifetimes;
mod nginx_core;
mod own_lines;
mod subrequests;

use kit::{Stack, StackBuilder, Vestibule, Visitor, eventually};

const ADA: &str = "ada@example.com";
const BOB: &str = "bob@example.com";

fn site() -> StackBuilder {
    Stack::builder().module().workers(1)
}

/// How many checks this instance has made.
async fn checks(instance: &Vestibule) -> u64 {
    let metrics = instance.visitor().get("/metrics").await.text();
    let count = |line: &str| {
        line.strip_prefix("vestibule_verify_duration_seconds_count ")?
            .parse()
            .ok()
    };
    metrics.lines().find_map(count).unwrap()
}

/// Repeats the request until no instance hears of it.
async fn until_cached(stack: &Stack, visitor: &Visitor, path: &str) {
    let all_checks = async || {
        let counts = futures_util::future::join_all(stack.instances.iter().map(checks));
        counts.await.iter().sum::<u64>()
    };
    eventually("the cache answers", async || {
        let before = all_checks().await;
        visitor.get(path).await.expect(200);
        all_checks().await == before
    })
    .await;
}
