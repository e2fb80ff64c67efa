//! Three instances behind nginx, in steady use over HTTP/1.1 and HTTP/2 while things break. See
//! `make chaos`.
//!
//! [`run`] only records a [`History`]; [`check`] only reads one. The seed fixes the faults and the
//! series of actions, but not how the processes interleave.

mod app;
mod check;
mod connections;
mod endings;
mod faults;
mod forms;
mod hand_overs;
mod history;
mod report;
mod traffic;
mod watch;

use std::time::{Duration, Instant, SystemTime};

use futures_util::future::join_all;
use rand::SeedableRng;
use rand::rngs::StdRng;
use standin::Endpoint;
use tokio::time::timeout;

pub use check::{Violation, check};
pub use history::{
    Answer, Cause, Click, Connection, Cutoff, End, Form, HandOver, History, Identity, Kind, Logout,
    Outcome, Session, Span, Submission, Visit,
};
pub use report::{Report, Work};

use crate::check::NAME_THE_WORKER;
use crate::{Nginx, PATIENCE, Port, Postgres, Stack, Vestibule, Wiring, for_module};
use app::App;
use connections::Connections;
use traffic::Traffic;

const INSTANCES: usize = 3;
const WORKERS: usize = 3;
/// Longer than the five seconds without notifications, and shorter than the longest cut.
const OUTAGE_GRACE: Duration = Duration::from_secs(8);
const NO_LIMIT: &str = "100000/1m";
/// All the traffic comes from one IP address.
const LIMITS: [&str; 7] = [
    "VESTIBULE_LIMIT_REQUESTS",
    "VESTIBULE_LIMIT_SESSIONS",
    "VESTIBULE_LIMIT_ADDRESS_FAILURES",
    "VESTIBULE_LIMIT_ADDRESS_MAILS",
    "VESTIBULE_SUPABASE_MFA_RATE",
    "VESTIBULE_SUPABASE_OTP_RATE",
    "VESTIBULE_SUPABASE_VERIFY_RATE",
];

/// Has nginx say which instance it asked. The module does not tell.
const NAME_THE_INSTANCE: &str = "
    auth_request_set $instance $upstream_addr;
    add_header X-Instance $instance always;";

const TAKES_JWTS: &str = "
    location /jwt/ {
        auth_request /_vestibule/verify/jwt;
        include vestibule/app.conf;
        proxy_pass http://app;
    }";

/// Breaks things for `length`, lets them heal, and gives all that was seen.
pub async fn run(seed: u64, length: Duration, wiring: Wiring) -> History {
    let unlimited = LIMITS.iter().fold(Stack::builder(), |builder, name| {
        builder.set(name, NO_LIMIT)
    });
    let (listener, app_address, relayed_location) = app::listen().await;
    let server = [
        NAME_THE_INSTANCE,
        NAME_THE_WORKER,
        TAKES_JWTS,
        &relayed_location,
    ]
    .concat();
    let wired = match wiring {
        Wiring::Includes => unlimited
            .includes()
            .server(&server)
            .set("VESTIBULE_RELAY_APPS", app_address),
        Wiring::Module => unlimited.module().server(&for_module(&server)),
    };
    let mut stack = wired
        .workers(WORKERS)
        .http2(true)
        .instances(INSTANCES)
        .app_hosts(&[traffic::APP_HOST])
        .relayed()
        .postgres(Postgres::own(&[("log_statement", "none")]).await)
        .set(
            "VESTIBULE_OUTAGE_GRACE",
            format!("{}s", OUTAGE_GRACE.as_secs()),
        )
        .set("VESTIBULE_ACCESS_TOKEN_HEADER", true)
        // So that rechecks race with everything else.
        .set("VESTIBULE_RECHECK", "3s")
        .start()
        .await;
    let piping = stack.instances.iter_mut();
    let log_pipes = join_all(piping.map(Vestibule::restart_with_log_pipe)).await;
    let fronts = fronts(&stack).await;
    let (clock, mut random) = (Clock::start(), StdRng::seed_from_u64(seed));
    let traffic = Traffic::new(&stack, &fronts, clock);
    let app = App::start(listener, clock);
    let connections = Connections::new(&traffic, app);
    let mut instances = std::mem::take(&mut stack.instances);
    let plan = faults::Plan::draw(&mut random, length);

    let (mut cutoffs, mut stops, mut kills) = (Vec::new(), Vec::new(), Vec::new());
    let (mut nginx_faults, mut killed_workers) = (Vec::new(), Vec::new());
    let all_nginx: Vec<_> = fronts.iter().chain([&stack.nginx]).collect();
    let story = async {
        let (mut faults, of_nginx, ()) = tokio::join!(
            plan.carry_out(
                &stack,
                &mut instances,
                &log_pipes,
                clock,
                &mut stops,
                &mut kills
            ),
            plan.disturb(&all_nginx, clock, &mut nginx_faults, &mut killed_workers),
            traffic.flow(&stack.standin, random, length)
        );
        faults.extend(of_nginx);
        let calm_from = clock.now();
        traffic.take_stock(&stack.standin).await;
        // So even a short run sees a graceful stop under open connections.
        connections.stop_reconnecting().await;
        join_all(instances.iter().map(Vestibule::terminate)).await;
        (faults, calm_from)
    };
    let story = async {
        traffic.begin(&stack.standin).await;
        let clients = timeout(length + 4 * PATIENCE, connections.keep_open(seed));
        let (outcome, clients) = tokio::join!(story, clients);
        clients.expect("no connection outlives the instances");
        outcome
    };
    let (faults, calm_from) = watch::links_during(story, &stack, clock, &mut cutoffs).await;

    let connections = connections.into_records();
    let hand_overs = traffic.hand_overs.take();
    let (sessions, visits, submissions) = traffic.into_records();
    let refreshes = stack.standin.calls(Endpoint::Refresh);
    History {
        wiring,
        nginx_faults,
        killed_workers,
        instances: INSTANCES,
        outage_grace: OUTAGE_GRACE,
        calm_from,
        sessions,
        visits,
        submissions,
        hand_overs,
        connections,
        stops,
        kills,
        cutoffs,
        faults,
        refreshes: refreshes
            .iter()
            .filter(|call| call.status == Some(200))
            .count(),
    }
}

/// With the module, an nginx for each instance that knows no other. What passes there is that
/// instance's doing, and so has its bound.
async fn fronts(stack: &Stack) -> Vec<Nginx> {
    if stack.nginx.wiring() == Wiring::Includes {
        return Vec::new();
    }
    let start = async |instance: &Vestibule| {
        let (only, app) = ([instance.address()], stack.app.address());
        Nginx::start(&stack.site, Port::reserve(), &only, app).await
    };
    join_all(stack.instances.iter().map(start)).await
}

/// Tells the time since the run began.
#[derive(Clone, Copy)]
struct Clock {
    began: Instant,
    wall: SystemTime,
}

impl Clock {
    fn start() -> Self {
        Self {
            began: Instant::now(),
            wall: SystemTime::now(),
        }
    }

    fn now(self) -> Duration {
        self.began.elapsed()
    }

    fn at_unix(self, seconds: u64) -> Duration {
        let time = SystemTime::UNIX_EPOCH + Duration::from_secs(seconds);
        time.duration_since(self.wall).unwrap_or_default()
    }

    async fn time<T>(self, work: impl Future<Output = T>) -> (Span, T) {
        let start = self.now();
        let outcome = work.await;
        (start..self.now(), outcome)
    }
}
