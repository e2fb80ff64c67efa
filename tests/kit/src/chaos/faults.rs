//! What breaks, and when.
//!
//! Each part that can break has a timetable of its own, so faults overlap. A timetable goes through
//! its kinds of fault in turn, so even a short run meets most of them.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use futures_util::future::join_all;
use rand::RngExt;
use rand::rngs::StdRng;
use standin::Endpoint;
use tokio::net::TcpStream;
use tokio::time::sleep;

use super::{Clock, Cutoff, INSTANCES, Span, WORKERS};
use crate::{Database, LogPipe, Nginx, Relay, Role, Stack, Vestibule, Visitor, eventually};

/// A way to break a part: the name under which it is counted, how it is done, and the most seconds
/// that it lasts. It lasts at least half as long.
type Fault<How> = (&'static str, How, f64);
type Sabotage = fn(&Relay);

const SIGNALS: [Fault<&str>; 2] = [
    ("instance killed", "KILL", 1.0),
    ("instance stopped", "TERM", 2.0),
];

/// A stale session shows only if a fault outlasts the time to notice it and then the whole bound.
const LINK_FAULTS: [Fault<Sabotage>; 4] = [
    ("link cut", Relay::cut, 18.0),
    ("notifications held back", Relay::hold_notifications, 28.0),
    ("link black-holed", Relay::black_hole, 18.0),
    ("replies held back", Relay::hold_replies, 6.0),
];

#[derive(Clone, Copy)]
enum PostgresFault {
    Restart,
    ReadOnly,
}

const POSTGRES_FAULTS: [Fault<PostgresFault>; 2] = [
    ("Postgres restarted", PostgresFault::Restart, 2.0),
    ("Postgres read-only", PostgresFault::ReadOnly, 10.0),
];

#[derive(Clone, Copy)]
enum NginxFault {
    Reload,
    KillWorker,
}

const NGINX_FAULTS: [Fault<NginxFault>; 2] = [
    ("nginx reloaded", NginxFault::Reload, 1.0),
    ("worker killed", NginxFault::KillWorker, 1.0),
];

const LOG_FAULTS: [Fault<()>; 1] = [("logs stalled", (), 20.0)];

const SUPABASE_FAULTS: [Fault<standin::Fault>; 6] = {
    use standin::Fault::{Delay, Error, GatewayUnauthorized, Hang, Html, LostAnswer};
    let too_many = Error(429, "over_request_rate_limit");
    [
        ("Supabase loses its answers", LostAnswer(504), 4.0),
        ("Supabase answers 401", GatewayUnauthorized, 4.0),
        ("Supabase hangs", Hang, 6.0),
        ("Supabase answers 429", too_many, 4.0),
        ("Supabase answers 502", Html(502), 4.0),
        ("Supabase is slow", Delay(Duration::from_secs(2)), 6.0),
    ]
};

struct Episode<How> {
    rest: Duration,
    fault: Fault<How>,
    length: Duration,
}

/// The timetables of one run.
pub struct Plan {
    /// With the instance that each episode hits.
    instances: Vec<(Episode<&'static str>, usize)>,
    links: Vec<Vec<Episode<Sabotage>>>,
    postgres: Vec<Episode<PostgresFault>>,
    logs: Vec<Episode<()>>,
    /// With the worker that each episode may kill.
    nginx: Vec<(Episode<NginxFault>, usize)>,
    supabase: Vec<Episode<standin::Fault>>,
}

impl Plan {
    pub fn draw(random: &mut StdRng, total: Duration) -> Self {
        let instances = timetable(random, total, &SIGNALS, 6.0..24.0);
        let links = (0..INSTANCES).map(|instance| {
            let mut faults = LINK_FAULTS;
            faults.rotate_left(instance);
            timetable(random, total, &faults, 2.0..14.0)
        });
        let links = links.collect();
        Self {
            links,
            postgres: timetable(random, total, &POSTGRES_FAULTS, 20.0..28.0),
            supabase: timetable(random, total, &SUPABASE_FAULTS, 4.0..12.0),
            instances: instances
                .into_iter()
                .map(|episode| (episode, random.random_range(0..INSTANCES)))
                .collect(),
            logs: timetable(random, total, &LOG_FAULTS, 30.0..40.0),
            nginx: timetable(random, total, &NGINX_FAULTS, 6.0..12.0)
                .into_iter()
                .map(|episode| (episode, random.random_range(0..WORKERS)))
                .collect(),
        }
    }

    /// Ends with every fault fixed, and gives the count of each kind of fault.
    pub async fn carry_out(
        &self,
        stack: &Stack,
        instances: &mut [Vestibule],
        log_pipes: &[Arc<LogPipe>],
        clock: Clock,
        stops: &mut Vec<Cutoff>,
        kills: &mut Vec<Cutoff>,
    ) -> BTreeMap<&'static str, usize> {
        let tally = Tally::default();
        let tally = &tally;
        let probes: Vec<_> = instances.iter().map(Vestibule::visitor).collect();
        let processes = async {
            for (episode, victim) in &self.instances {
                let instance = &mut instances[*victim];
                let signal = tally.begin(episode).await;
                assert_running(instance);
                let began = clock.now();
                instance.process().signal(signal);
                sleep(episode.length).await;
                revive(instance).await;
                let stop = Cutoff {
                    instance: *victim,
                    span: began..clock.now(),
                };
                kills.extend((signal == "KILL").then(|| stop.clone()));
                stops.push(stop);
            }
        };
        let links = self.links.iter().enumerate().map(async |(index, link)| {
            for episode in link {
                tally.begin(episode).await(stack.relay(index));
                sleep(episode.length).await;
                stack.relay(index).restore();
            }
        });
        let postgres = async {
            for episode in &self.postgres {
                let (database, length) = (&stack.database, episode.length);
                match tally.begin(episode).await {
                    PostgresFault::Restart => stop_for(length, database).await,
                    PostgresFault::ReadOnly => make_read_only_for(length, database).await,
                }
            }
        };
        let logs = async {
            for episode in &self.logs {
                tally.begin(episode).await;
                log_pipes.iter().for_each(|pipe| pipe.stall());
                sleep(episode.length).await;
                join_all(probes.iter().map(assert_answers_and_logs)).await;
                log_pipes.iter().for_each(|pipe| pipe.resume());
            }
        };
        let supabase = async {
            for episode in &self.supabase {
                let fault = tally.begin(episode).await;
                stack.standin.fail(Endpoint::Any, fault);
                sleep(episode.length).await;
                stack.standin.clear_faults();
            }
        };
        tokio::join!(processes, join_all(links), postgres, logs, supabase);
        instances.iter().for_each(assert_running);
        tally.0.take()
    }

    /// The same for the faults of nginx. Each hits all of `servers`.
    pub async fn disturb(
        &self,
        servers: &[&Nginx],
        clock: Clock,
        spans: &mut Vec<Span>,
        killed: &mut Vec<u32>,
    ) -> BTreeMap<&'static str, usize> {
        let tally = Tally::default();
        for (episode, victim) in &self.nginx {
            let (fault, began) = (tally.begin(episode).await, clock.now());
            for nginx in servers {
                match fault {
                    NginxFault::Reload => nginx.reload().await,
                    NginxFault::KillWorker => {
                        let worker = nginx.worker_ids()[*victim];
                        killed.push(worker);
                        nginx.kill_worker(worker).await;
                    }
                }
            }
            spans.push(began..clock.now());
            sleep(episode.length).await;
        }
        tally.0.take()
    }
}

/// Episodes that end within `total`. `rests` are in seconds.
fn timetable<How: Copy>(
    random: &mut StdRng,
    total: Duration,
    faults: &[Fault<How>],
    rests: Range<f64>,
) -> Vec<Episode<How>> {
    let mut left = total;
    let mut draw = |range: &Range<f64>| Duration::from_secs_f64(random.random_range(range.clone()));
    let next = |&fault: &Fault<How>| {
        let (.., longest) = fault;
        let rest = draw(&rests);
        left = left.checked_sub(rest)?;
        let length = draw(&(longest / 2.0..longest)).min(left);
        left -= length;
        Some(Episode {
            rest,
            fault,
            length,
        })
    };
    faults.iter().cycle().map_while(next).collect()
}

#[derive(Default)]
struct Tally(RefCell<BTreeMap<&'static str, usize>>);

impl Tally {
    /// Waits for the episode's turn, and counts it.
    async fn begin<How: Copy>(&self, episode: &Episode<How>) -> How {
        sleep(episode.rest).await;
        let (name, how, _) = episode.fault;
        *self.0.borrow_mut().entry(name).or_default() += 1;
        how
    }
}

async fn stop_for(length: Duration, database: &Database) {
    database.postgres().stop().await;
    sleep(length).await;
    database.postgres().start().await;
}

/// Only new connections take the setting, and they keep it after the reset.
async fn make_read_only_for(length: Duration, database: &Database) {
    let role = database.user(Role::Service);
    let alter = |change| format!("alter role {role} {change}");
    let reconnect =
        format!("select pg_terminate_backend(pid) from pg_stat_activity where usename = '{role}'");
    database
        .execute(&alter("set default_transaction_read_only = on"))
        .await;
    database.execute(&reconnect).await;
    sleep(length).await;
    database.execute(&alter("reset all")).await;
}

/// The history would show an instance that hangs on its log only as one more outage.
async fn assert_answers_and_logs(probe: &Visitor) {
    eventually("an instance answers while its log is stalled", async || {
        probe.get("/verify/no-such-term").try_send().await.is_ok()
    })
    .await;
}

/// Starts it until it serves, as a supervisor would: without Postgres it exits at once.
async fn revive(instance: &mut Vestibule) {
    instance.respawn_with(|settings| settings).await;
    eventually("a restarted instance listens", async || {
        if instance.process().exit_status().is_some() {
            sleep(Duration::from_millis(500)).await;
            instance.respawn_with(|settings| settings).await;
        }
        TcpStream::connect(instance.address()).await.is_ok()
    })
    .await;
}

fn assert_running(instance: &Vestibule) {
    let status = instance.process().exit_status();
    assert!(status.is_none(), "an instance ended by itself: {status:?}");
}
