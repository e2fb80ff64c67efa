//! Measures when each instance is cut off from Postgres, instead of taking its word for it.
//!
//! A stalled machine cuts an instance off as surely as a planned fault, and shows here too. So does a
//! Postgres that takes no writes.

use std::convert::Infallible;
use std::time::Duration;

use futures_util::future::join_all;
use tokio::time::{sleep, timeout};
use tokio_postgres::NoTls;

use super::{Clock, Cutoff, INSTANCES, Span};
use crate::{Role, Stack};

const PROBE_EVERY: Duration = Duration::from_millis(400);
/// Below the two seconds for which an instance waits.
const LONGEST_SILENCE: Duration = Duration::from_millis(1500);

/// Runs `work`, and notes the cutoffs that happen meanwhile.
pub async fn links_during<T>(
    work: impl Future<Output = T>,
    stack: &Stack,
    clock: Clock,
    cutoffs: &mut Vec<Cutoff>,
) -> T {
    let mut silences = vec![Vec::new(); INSTANCES];
    let watchers = silences.iter_mut().enumerate().map(|(instance, spans)| {
        let url = stack.database.url(Role::Service);
        watch(stack.relay(instance).reroute(&url), clock, spans)
    });
    let outcome = tokio::select! {
        outcome = work => outcome,
        _ = join_all(watchers) => unreachable!("a watcher never ends"),
    };
    for (instance, spans) in silences.into_iter().enumerate() {
        cutoffs.extend(spans.into_iter().map(|span| Cutoff { instance, span }));
    }
    outcome
}

async fn watch(url: String, clock: Clock, silences: &mut Vec<Span>) -> Infallible {
    let (mut last_good, mut failed) = (clock.now(), false);
    loop {
        let (probe, outcome) = clock.time(timeout(LONGEST_SILENCE, can_write(&url))).await;
        if outcome == Ok(true) {
            if failed || probe.end - last_good > LONGEST_SILENCE {
                silences.push(last_good..probe.end);
            }
            (last_good, failed) = (probe.start, false);
        } else {
            failed = true;
        }
        sleep(PROBE_EVERY).await;
    }
}

async fn can_write(url: &str) -> bool {
    let Ok((client, connection)) = tokio_postgres::connect(url, NoTls).await else {
        return false;
    };
    tokio::spawn(connection);
    let read_only = client.query_one("show transaction_read_only", &[]).await;
    read_only.is_ok_and(|row| row.get::<_, &str>(0) == "off")
}
