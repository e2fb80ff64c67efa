//! What breaks, and when.
//!
//! Each part that can break has a timetable of its own, so faults overlap. A timetable goes through
//! its kinds of fault in turn, so even a short run meets most of them.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::ops::Range;
use std::time::Duration;

use futures_util::future::join_all;
use rand::RngExt;
use rand::rngs::StdRng;
use standin::Endpoint;
use tokio::net::TcpStream;
use tokio::time::sleep;

use super::INSTANCES;
use crate::{Relay, Stack, Vestibule, eventually};

/// A way to break a part, under the name by which it is counted.
type Fault<How> = (&'static str, How);

const SIGNALS: [Fault<&str>; 2] = [("instance killed", "KILL"), ("instance stopped", "TERM")];

const LINK_FAULTS: [Fault<fn(&Relay)>; 4] = [
    ("link cut", Relay::cut),
    ("notifications held back", Relay::hold_notifications),
    ("link black-holed", Relay::black_hole),
    ("replies held back", Relay::hold_replies),
];

const SUPABASE_FAULTS: [Fault<standin::Fault>; 6] = {
    use standin::Fault::{Delay, Error, GatewayUnauthorized, Hang, Html, LostAnswer};
    [
        ("Supabase loses its answers", LostAnswer(504)),
        ("Supabase answers 401", GatewayUnauthorized),
        ("Supabase hangs", Hang),
        (
            "Supabase answers 429",
            Error(429, "over_request_rate_limit"),
        ),
        ("Supabase answers 502", Html(502)),
        ("Supabase is slow", Delay(Duration::from_secs(2))),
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
    links: Vec<Vec<Episode<fn(&Relay)>>>,
    postgres: Vec<Episode<()>>,
    supabase: Vec<Episode<standin::Fault>>,
}

impl Plan {
    pub fn draw(random: &mut StdRng, total: Duration) -> Self {
        let instances = timetable(random, total, &SIGNALS, 5.0..13.0, 0.1..2.0);
        let links = (0..INSTANCES).map(|instance| {
            let mut faults = LINK_FAULTS;
            faults.rotate_left(instance);
            timetable(random, total, &faults, 2.0..20.0, 3.0..14.0)
        });
        let links = links.collect();
        let restart = [("Postgres restarted", ())];
        Self {
            links,
            postgres: timetable(random, total, &restart, 15.0..28.0, 1.0..3.0),
            supabase: timetable(random, total, &SUPABASE_FAULTS, 4.0..10.0, 1.0..6.0),
            instances: instances
                .into_iter()
                .map(|episode| (episode, random.random_range(0..INSTANCES)))
                .collect(),
        }
    }

    /// Ends with everything mended, and gives the count of each kind of fault.
    pub async fn carry_out(
        &self,
        stack: &Stack,
        instances: &mut [Vestibule],
    ) -> BTreeMap<&'static str, usize> {
        let tally = Tally::default();
        let tally = &tally;
        let processes = async {
            for (episode, victim) in &self.instances {
                let instance = &mut instances[*victim];
                let signal = tally.begin(episode).await;
                assert_running(instance);
                instance.process().signal(signal);
                sleep(episode.length).await;
                revive(instance).await;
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
                tally.begin(episode).await;
                stack.database.postgres().stop().await;
                sleep(episode.length).await;
                stack.database.postgres().start().await;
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
        tokio::join!(processes, join_all(links), postgres, supabase);
        instances.iter().for_each(assert_running);
        tally.0.take()
    }
}

/// Episodes that end within `total`. `rests` and `lengths` are in seconds.
fn timetable<How: Copy>(
    random: &mut StdRng,
    total: Duration,
    faults: &[Fault<How>],
    rests: Range<f64>,
    lengths: Range<f64>,
) -> Vec<Episode<How>> {
    let mut left = total;
    let mut draw = |range: &Range<f64>| Duration::from_secs_f64(random.random_range(range.clone()));
    let next = |&fault| {
        let rest = draw(&rests);
        left = left.checked_sub(rest)?;
        let length = draw(&lengths).min(left);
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
        let (name, how) = episode.fault;
        *self.0.borrow_mut().entry(name).or_default() += 1;
        how
    }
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
