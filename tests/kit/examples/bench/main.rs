//! What `make bench` runs: every performance target, measured on loopback.

mod chart;
mod front;
mod load;
mod once;
mod peers;
mod procfs;
mod results;
mod scenarios;
mod sockets;
mod store;
mod wiring;
mod world;

use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Instant;
use std::{fs, io};

use clap::{Parser, value_parser};
use serde::Serialize;

use results::Results;
use scenarios::Scenario;
use world::World;

/// Measures Vestibule against its targets. Fails if a request fails, not if a target is missed.
#[derive(Clone, Parser, Serialize)]
struct Options {
    /// What to run [default: all but soak]
    scenarios: Vec<Scenario>,
    /// The length of a round
    #[arg(long, default_value_t = 2, value_parser = value_parser!(u32).range(1..=600))]
    seconds: u32,
    /// Rounds for each contestant; the targets ask for five or more
    #[arg(long, default_value_t = 9, value_parser = value_parser!(u32).range(1..=100))]
    rounds: u32,
    /// Connections that wrk keeps busy, and the WebSockets of `echo`
    #[arg(long, default_value_t = 64, value_parser = value_parser!(u32).range(1..=1000))]
    connections: u32,
    /// Sessions in rotation; `writes` takes ten times and the large table a hundred times as many
    #[arg(long, default_value_t = 10_000, value_parser = value_parser!(u32).range(100..=100_000))]
    sessions: u32,
    /// The WebSockets of `idle`
    #[arg(long, default_value_t = 10_000, value_parser = value_parser!(u32).range(100..=10_000))]
    sockets: u32,
    /// VESTIBULE_RECHECK for `recheck`, which takes three and a half times as long
    #[arg(long, default_value_t = 60, value_parser = value_parser!(u32).range(5..=600))]
    recheck_seconds: u32,
    /// The length of `soak` and of `churn`
    #[arg(long, default_value_t = 600, value_parser = value_parser!(u32).range(20..=86_400))]
    soak_seconds: u32,
    /// Peers that run already, as JSON: [{name, version, url, status, cookie, headers: {}, identity: [], pids: []}]
    #[arg(long, value_name = "FILE")]
    peers: Option<PathBuf>,
    /// An earlier `vestibule` binary, to compare a plain /verify with
    #[arg(long, value_name = "FILE", value_parser = existing_file)]
    before: Option<PathBuf>,
}

fn existing_file(path: &str) -> io::Result<PathBuf> {
    fs::canonicalize(path)
}

impl Options {
    /// Always in the same order, since later scenarios add and remove rows.
    fn chosen(&self) -> impl Iterator<Item = Scenario> {
        Scenario::all().filter(|scenario| match self.scenarios.as_slice() {
            [] => *scenario != Scenario::Soak,
            named => named.contains(scenario),
        })
    }

    /// Where results go, less the extension. Running one scenario leaves a whole run's files alone.
    fn output(&self) -> PathBuf {
        let names: Vec<_> = self.chosen().map(Scenario::name).collect();
        let stem = match self.scenarios.is_empty() {
            true => "all".to_owned(),
            false => names.join("+"),
        };
        kit::repository().join("target/bench").join(stem)
    }
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> ExitCode {
    let options = Options::parse();
    let peers = match options.peers.as_deref().map(peers::read).transpose() {
        Ok(peers) => peers.unwrap_or_default(),
        Err(fault) => {
            eprintln!("--peers: {fault}");
            return ExitCode::from(2);
        }
    };
    let began = Instant::now();
    let world = World::start(options.clone(), peers).await;
    let mut results = Results::new(&world);
    let output = options.output();
    for scenario in options.chosen() {
        eprintln!("{:>4}s {}", began.elapsed().as_secs(), scenario.name());
        results.add(scenario, scenario.run(&world).await);
        world.standin.shrink_calls();
        let json = serde_json::to_string_pretty(&results).expect("results are JSON");
        save(output.with_extension("json"), json);
    }
    println!("{results}");
    println!("Results: {}.json", output.display());
    if let Some(chart) = chart::draw(&results) {
        save(output.with_extension("svg"), chart);
        println!("Chart:   {}.svg", output.display());
    }
    ExitCode::from(u8::from(results.failures() > 0))
}

fn save(path: PathBuf, text: String) {
    fs::create_dir_all(path.parent().expect("a file has a parent"))
        .and_then(|()| fs::write(&path, text))
        .unwrap_or_else(|error| panic!("write {}: {error}", path.display()));
}
