//! Many people who log in from one IP address, through nginx and under Supabase's rate limit.

use std::time::{Duration, Instant};

use futures_util::future::join_all;
use kit::{Database, PASSWORD, Stack};
use standin::{Endpoint, Standin};
use tokio::time::sleep;

use crate::results::Target::{AtLeast, Exactly};
use crate::results::{Findings, p99};
use crate::world::World;

const FIVE_MINUTES: Duration = Duration::from_mins(5);
/// Supabase's bucket holds this many tokens, and by default gains `DEFAULT_RATE` in five minutes.
const BURST: f64 = 30.0;
const DEFAULT_RATE: u32 = 150;
const RAISED_RATE: u32 = 6000;
const MOST_TRIES: u32 = 10;

/// How one person's login went.
struct Visit {
    tries: u32,
    got_in: bool,
    /// How long the last try took.
    seconds: f64,
}

/// 300 people arrive within five minutes, and try again when the page says.
pub async fn school(world: &World) -> Findings {
    let stack = site(world, DEFAULT_RATE).await;
    let visits = arrive(&stack, 300, FIVE_MINUTES / 300).await;

    let calls = stack.standin.calls(Endpoint::Password);
    let granted = calls.iter().filter(|call| call.status == Some(200));
    let times: Vec<_> = granted.map(|call| call.at - calls[0].at).collect();
    let early = times.partition_point(|&time| time < FIVE_MINUTES);
    let lockouts = stack
        .database
        .count("vestibule.audit where event = 'lockout'")
        .await;
    let shut_out = count(&visits, |visit| !visit.got_in) + lockouts as f64;
    Findings::default()
        .with(
            "of 300, locked out or told of an outage",
            Exactly(0.0),
            shut_out,
        )
        .with(
            "share of Supabase's allowance used in five minutes",
            AtLeast(0.95),
            share_used(&times[..early]),
        )
        .with(
            "the same, until the last is in",
            AtLeast(0.95),
            share_used(&times),
        )
        .with("in after five minutes", None, early as f64)
        .with(
            "told to come back",
            None,
            count(&visits, |visit| visit.tries > 1),
        )
        .with(
            "turned away again at the time that they were told",
            Exactly(0.0),
            count(&visits, |visit| visit.tries > 2),
        )
}

/// With Supabase's limit raised and nothing else, 1,500 people arrive at 12 a second.
pub async fn rush(world: &World) -> Findings {
    let stack = site(world, RAISED_RATE).await;
    let visits = arrive(&stack, 1500, Duration::from_secs(1) / 12).await;
    let at_once = count(&visits, |visit| visit.got_in && visit.tries == 1);
    let slowest = p99(visits.iter().map(|visit| visit.seconds * 1000.0));
    Findings::default()
        .with(
            "of 1,500 at 12 a second, in at the first try",
            Exactly(1500.0),
            at_once,
        )
        .with("p99 of a login, ms", None, slowest)
}

/// A site with the shipped defaults, whose Supabase allows `rate` logins in five minutes.
async fn site(world: &World, rate: u32) -> Stack {
    let standin = Standin::builder().rate_limits(true).token_rate(rate);
    let database = Database::migrated_in(world.store.database.postgres()).await;
    let builder = Stack::builder()
        .standin(standin.start())
        .database(database)
        .set("VESTIBULE_SUPABASE_TOKEN_RATE", format!("{rate}/5m"))
        .unset("VESTIBULE_WORKERS")
        .unset("VESTIBULE_FAILURE_DELAY");
    builder.start().await
}

async fn arrive(stack: &Stack, people: u32, spacing: Duration) -> Vec<Visit> {
    let visit = async |number| {
        sleep(spacing * number).await;
        log_in(stack, &format!("pupil{number}@example.com")).await
    };
    join_all((0..people).map(visit)).await
}

/// Opens the form and sends it, again after each time that the page names.
async fn log_in(stack: &Stack, email: &str) -> Visit {
    stack.add_user(email);
    let (visitor, mut tries) = (stack.visitor(), 0);
    visitor.navigate("/auth/login").await;
    loop {
        tries += 1;
        let sent = Instant::now();
        let reply = visitor.try_login(email, PASSWORD).await;
        let is_busy = reply.status == 429 && reply.text().contains("you have to wait");
        let wait = reply.header("retry-after").and_then(|it| it.parse().ok());
        match wait.filter(|_| is_busy && tries < MOST_TRIES) {
            Some(seconds) => sleep(Duration::from_secs(seconds)).await,
            None => {
                return Visit {
                    tries,
                    seconds: sent.elapsed().as_secs_f64(),
                    got_in: visitor.get("/echo").await.status == 200,
                };
            }
        }
    }
}

/// The share that calls at these times are of all that Supabase would have allowed until the last.
fn share_used(times: &[Duration]) -> f64 {
    let spacing = FIVE_MINUTES / DEFAULT_RATE;
    let refills = times
        .last()
        .map_or(0.0, |last| last.div_duration_f64(spacing));
    times.len() as f64 / (BURST + refills.round())
}

fn count(visits: &[Visit], wanted: impl Fn(&Visit) -> bool) -> f64 {
    visits.iter().filter(|visit| wanted(visit)).count() as f64
}
