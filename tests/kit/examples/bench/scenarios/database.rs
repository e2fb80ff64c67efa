//! The work that reaches Postgres.

use std::time::Duration;

use futures_util::future::join_all;
use kit::{Postgres, Process, Role, TempDir, Vestibule, binary, connect, supervised};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

use crate::load::{Requests, cores, with_cpu_time};
use crate::results::Target::{AtLeast, AtMost, Exactly};
use crate::results::{Findings, Round, Series};
use crate::store::{Notifications, padding};
use crate::world::{World, entry};

/// The default of `VESTIBULE_POOL_SIZE`.
const POOL_SIZE: u32 = 8;
const HERD: usize = 1000;
/// Activity is written once in this time.
const INTERVAL_SECONDS: u32 = 60;
const LONGEST_PURGE: Duration = Duration::from_secs(15 * 60);

pub async fn cold(world: &World) -> Findings {
    let (options, store) = (&world.options, &world.store);
    let (numbered, large) = (store.numbered().await, store.large(options).await);
    let each_first_request = {
        let (instance, sample) = (world.instance().await, &world.cookies[..100]);
        let before = store.queries().await;
        world.show(&instance, sample).await;
        (store.queries().await - before) / sample.len() as f64
    };

    let requests = world.rotation("/verify");
    let forgetful = async |name, database| {
        let settings = world.settings.clone().set("VESTIBULE_CACHE_SIZE", 1);
        let settings = settings.set("DATABASE_URL", store.url(Role::Service, database));
        let instance = Vestibule::start(settings).await;
        let contestant = entry(name, &instance, &requests).with_postgres(store.pid);
        (
            contestant.warm_up(options.connections).await,
            contestant,
            instance,
        )
    };
    let mut ours = [
        forgetful("Vestibule and Postgres", store.database.name()).await,
        forgetful("the same, large table", large).await,
    ];
    // With `\gset`, anything but one row is an error.
    let script = format!(
        "\\set n random(1, {})\n\
         select * from vestibule.read_session(sha256(int8send(:n)), null) \\gset\n",
        options.sessions
    );
    let (mut yardstick, mut queries) = (Series::new("pgbench, prepared"), 0.0);
    for _ in 0..options.rounds {
        let before = store.queries().await;
        for (series, contestant, _) in &mut ours {
            series.add(contestant.round(options.seconds, options.connections).await);
        }
        queries += store.queries().await - before;
        yardstick.add(pgbench(world, numbered, &script).await);
    }

    let [small, large] = ours.map(|(series, ..)| series);
    let missed = queries / (small.requests() + large.requests());
    let rate = small.per_second / yardstick.per_second;
    let cost = small.per_cpu_second / large.per_cpu_second;
    let with_rows = format!(
        "CPU per request with {} more rows / without",
        padding(options)
    );
    Findings::new(vec![small, large, yardstick], 0)
        .with(
            "queries per first request",
            Exactly(1.0),
            each_first_request,
        )
        .with("queries per request in the timed rounds", None, missed)
        .with("throughput / pgbench's", AtLeast(0.5), rate)
        .with(&with_rows, AtMost(1.5), cost)
}

pub async fn pgbench(world: &World, database: &str, script: &str) -> Round {
    let (options, directory) = (&world.options, TempDir::new("pgbench"));
    let mut command = Postgres::program("pgbench");
    command
        .args(["--no-vacuum", "--protocol=prepared", "--file"])
        .arg(directory.write("script.sql", script))
        .arg(format!("--client={POOL_SIZE}"))
        .arg(format!("--jobs={}", (cores() / 2).clamp(1, POOL_SIZE)))
        .arg(format!("--time={}", options.seconds))
        .arg(world.store.url(Role::Service, database));
    let (output, cpu_seconds) = with_cpu_time(&[world.store.pid], command).await;
    let number_after = |label: &str| -> f64 {
        let word = output
            .split_once(label)
            .and_then(|it| it.1.split_whitespace().next());
        let number = word.and_then(|word| word.parse().ok());
        number.unwrap_or_else(|| panic!("no {label:?} in pgbench's output:\n{output}"))
    };
    let requests = number_after("actually processed:");
    Round {
        requests: requests as u64,
        seconds: requests / number_after("tps ="),
        cpu_seconds,
        p99_ms: None,
        resident_mb: None,
        failures: 0,
    }
}

pub async fn herd(world: &World) -> Findings {
    let instance = world.instance().await;
    let (mut most, mut failures) = (0.0, 0);
    for cookie in &world.cookies[..world.options.rounds as usize] {
        let before = world.store.queries().await;
        failures += stampede(&instance, cookie).await;
        most = f64::max(most, world.store.queries().await - before);
    }
    let what = format!("queries for {HERD} first requests at once, worst round");
    Findings::new(Vec::new(), failures).with(&what, Exactly(1.0), most)
}

/// Pauses the instance while the requests are sent, so that it finds them all waiting.
async fn stampede(instance: &Vestibule, cookie: &str) -> u64 {
    let mut connections = Vec::new();
    for _ in 0..HERD {
        let connection = TcpStream::connect(instance.address()).await;
        connections.push(connection.expect("a connection; is `ulimit -n` too low?"));
    }
    let request =
        format!("GET /verify HTTP/1.1\r\nHost: app.example.com\r\nCookie: {cookie}\r\n\r\n");
    instance.process().signal("STOP");
    for connection in &mut connections {
        let sent = connection.write_all(request.as_bytes()).await;
        sent.expect("send a request");
    }
    instance.process().signal("CONT");
    let failed = connections.iter_mut().map(async |connection| {
        let mut start = [0; 12];
        let read = tokio::time::timeout(kit::PATIENCE, connection.read_exact(&mut start)).await;
        u64::from(!matches!(read, Ok(Ok(_))) || &start != b"HTTP/1.1 200")
    });
    join_all(failed).await.into_iter().sum()
}

/// Quiet rounds take turns with rounds in which `vestibule purge` runs, which go on until it is done.
pub async fn purge(world: &World) -> Findings {
    let (options, store) = (&world.options, &world.store);
    let large = store.large(options).await;
    let settings = world.settings.clone();
    let settings = settings.set("DATABASE_URL", store.url(Role::Service, large));
    let instance = Vestibule::start(settings).await;
    world.show(&instance, &world.cookies).await;
    let notifications = Notifications::listen(&store.url(Role::Service, large)).await;

    let contestant = entry("without a purge", &instance, &world.rotation("/verify"));
    let round = async || contestant.round(options.seconds, options.connections).await;
    let mut quiet = contestant.warm_up(options.connections).await;
    let (mut busy, mut status) = (Series::new("during the purge"), None);
    let (directory, began) = (TempDir::new("purge"), std::time::Instant::now());
    let mut command = supervised(binary());
    command.arg("purge").current_dir(directory.path());
    command.env("DATABASE_URL", store.url(Role::Purge, large));
    loop {
        let needs_quiet = quiet.rounds.len() < options.rounds as usize;
        let needs_purge = status.is_none() && began.elapsed() < LONGEST_PURGE;
        if needs_quiet {
            quiet.add(round().await);
        }
        if needs_purge {
            let purge = Process::spawn(&mut command, &directory.path().join("log"), "KILL");
            busy.add(round().await);
            status = purge.exit_status();
            assert!(status.is_none_or(|it| it.success()), "the purge failed");
        } else if !needs_quiet {
            break;
        }
    }

    let expired = "select count(*)::float8 from vestibule.sessions where expires_at < now()";
    let superuser = connect(&store.url(Role::Superuser, large)).await;
    let left = superuser
        .query_one(expired, &[])
        .await
        .expect(expired)
        .get(0);
    let (slowdown, rows) = (busy.p99_ms / quiet.p99_ms, padding(options));
    let heard = notifications.count().await as f64;
    Findings::new(vec![quiet, busy], 0)
        .with("p99 during the purge / without", AtMost(2.0), slowdown)
        .with("notifications", AtMost(f64::from(rows / 1000)), heard)
        .with(&format!("expired rows left of {rows}"), Exactly(0.0), left)
}

/// One interval of requests from a single connection, and one at full speed.
pub async fn writes(world: &World) -> Findings {
    let (options, store) = (&world.options, &world.store);
    let cookies = [
        world.cookies.clone(),
        world.log_in(9 * options.sessions).await,
    ]
    .concat();
    let instance = world.instance().await;
    for some in cookies.chunks(1000) {
        world.show(&instance, some).await;
    }
    let requests = Requests::with_cookies("/verify", &cookies);
    // Lets the first writes, for sessions that lay unused, happen and show in the statistics.
    tokio::time::sleep(Duration::from_secs(12)).await;

    let interval = async |name, connections| {
        world.standin.shrink_calls();
        let contestant = entry(name, &instance, &requests);
        let mut series = contestant.warm_up(connections).await;
        let before = store.rows_written().await;
        series.add(contestant.round(INTERVAL_SECONDS, connections).await);
        let rows = store.rows_written().await - before;
        (series, rows / cookies.len() as f64)
    };
    let (light, light_rows) = interval("light load", 1).await;
    let (full, full_rows) = interval("full load", options.connections).await;
    let more_requests = full.requests() / light.requests();
    let per_session = format!(
        "rows written a minute for each of {} sessions",
        cookies.len()
    );
    // A quarter is allowed for sessions whose turn comes at both ends of the minute.
    Findings::new(vec![light, full], 0)
        .with(&format!("{per_session}, light"), AtMost(1.25), light_rows)
        .with(&format!("{per_session}, full"), AtMost(1.25), full_rows)
        .with("requests at full load / at light load", None, more_requests)
}
