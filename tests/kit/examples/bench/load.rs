//! Load from wrk, in rounds.

use std::fs;
use std::net::SocketAddr;
use std::path::PathBuf;
use std::process::Command;
use std::rc::Rc;
use std::time::Instant;

use kit::{TempDir, find_program, supervised};
use serde::Deserialize;

use crate::results::{Round, Series, p99};
use crate::{Options, once, procfs};

/// What the shipped nginx files add to a script's request, and a browser's usual headers.
const HEADERS: &str = "\
    Host: app.example.com\r\n\
    X-Original-URI: /reports/42?page=2\r\n\
    X-Original-Method: GET\r\n\
    X-Forwarded-Host: app.example.com\r\n\
    X-Forwarded-Proto: https\r\n\
    X-Forwarded-For: 192.0.2.1\r\n\
    X-Request-Id: 0f3a9c1e5b7d4e2f8a6c0b1d3e5f7a9c\r\n\
    X-Vestibule-Files: 3 0f3a9c1e5b7d4e2f8a6c0b1d3e5f7a9c\r\n\
    User-Agent: Mozilla/5.0 (X11; Linux x86_64; rv:128.0) Gecko/20100101 Firefox/128.0\r\n\
    Accept: application/json";

/// What Chromium sends for a page, less its cookies.
const BROWSER_HEADERS: &str = "\
    Host: app.example.com\r\n\
    Sec-Ch-Ua: \"Chromium\";v=\"140\", \"Not=A?Brand\";v=\"24\"\r\n\
    Sec-Ch-Ua-Mobile: ?0\r\n\
    Sec-Ch-Ua-Platform: \"Linux\"\r\n\
    Upgrade-Insecure-Requests: 1\r\n\
    User-Agent: Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) \
    Chrome/140.0.0.0 Safari/537.36\r\n\
    Accept: text/html,application/xhtml+xml,application/xml;q=0.9,image/avif,image/webp,*/*;q=0.8\r\n\
    Sec-Fetch-Site: same-origin\r\n\
    Sec-Fetch-Mode: navigate\r\n\
    Sec-Fetch-User: ?1\r\n\
    Sec-Fetch-Dest: document\r\n\
    Referer: https://app.example.com/reports\r\n\
    Accept-Encoding: gzip, deflate, br, zstd\r\n\
    Accept-Language: en-GB,en;q=0.9";

/// The cookies that stand before and after a session's.
const NEIGHBOURS: [&str; 2] = [
    "_ga=GA1.1.1234567890.1700000000; csrftoken=Zk3vQ9xWm2Lr8TnB5yHc7JdF1gPs4AeU",
    "__Host-vestibule-user=vst1.GjFF1bkl2Ga3jAiYd5IqCQ..5c810440a266; theme=dark",
];

/// A file of GET requests, which wrk sends in turn.
#[derive(Clone)]
pub struct Requests {
    file: PathBuf,
    script: PathBuf,
    _directory: Rc<TempDir>,
}

impl Requests {
    /// One request for each text of further header lines.
    pub fn new(path: &str, headers: impl IntoIterator<Item = String>) -> Self {
        Self::with_common(HEADERS, path, headers)
    }

    /// A browser's requests for a page, one for each session cookie.
    pub fn from_browser(cookies: &[String]) -> Self {
        let [before, after] = NEIGHBOURS;
        let header = |own| format!("Cookie: {before}; {own}; {after}");
        Self::with_common(
            BROWSER_HEADERS,
            "/reports/42?page=2",
            cookies.iter().map(header),
        )
    }

    fn with_common(common: &str, path: &str, headers: impl IntoIterator<Item = String>) -> Self {
        let request = |own| format!("GET {path} HTTP/1.1\r\n{common}\r\n{own}\r\n\r\n");
        let text: String = headers.into_iter().map(request).collect();
        let directory = TempDir::new("wrk");
        Self {
            file: directory.write("requests", text),
            script: directory.write("rotate.lua", include_str!("rotate.lua")),
            _directory: directory.into(),
        }
    }

    pub fn with_cookies(path: &str, cookies: &[String]) -> Self {
        Self::new(path, cookies.iter().map(|one| format!("Cookie: {one}")))
    }
}

/// A server, the requests that it gets, and the processes whose cost is counted.
pub struct Contestant {
    name: String,
    address: SocketAddr,
    requests: Requests,
    pids: Vec<u32>,
    /// Counted for time but not for memory, much of which its processes share.
    postgres: Option<u32>,
    status: u16,
    /// Whether each of its turns begins with a second that is not timed.
    lead_in: bool,
}

#[derive(Deserialize)]
struct Totals {
    requests: u64,
    micros: f64,
    p99_micros: f64,
    broken: u64,
    from_400: u64,
    unexpected: u64,
}

impl Contestant {
    pub fn new(name: &str, address: SocketAddr, requests: &Requests, pids: &[u32]) -> Self {
        Self {
            name: name.to_owned(),
            address,
            requests: requests.clone(),
            pids: pids.to_vec(),
            postgres: None,
            status: 200,
            lead_in: false,
        }
    }

    pub fn expecting(self, status: u16) -> Self {
        Self { status, ..self }
    }

    pub fn with_postgres(self, pid: u32) -> Self {
        let postgres = Some(pid);
        Self { postgres, ..self }
    }

    /// For a cache whose entries expire while the others take their turns.
    pub fn with_lead_in(self) -> Self {
        let lead_in = true;
        Self { lead_in, ..self }
    }

    /// Runs a second that is not timed, in which every status must be exactly the expected one.
    /// Timed rounds leave that to wrk, which counts those from 400 up at no cost.
    pub async fn warm_up(&self, connections: u32) -> Series {
        let mut series = Series::new(&self.name);
        series.failures += self.run(1, connections, true).await.failures;
        series
    }

    pub async fn round(&self, seconds: u32, connections: u32) -> Round {
        self.run(seconds, connections, self.status >= 400).await
    }

    /// Sends each request once, for what only a first request costs.
    pub async fn once_each(&self, connections: u32) -> Round {
        let text = fs::read_to_string(&self.requests.file).expect("read the requests");
        let requests: Vec<_> = text.split_inclusive("\r\n\r\n").collect();
        let (cpu_before, began) = (procfs::cpu_seconds(&self.pids), Instant::now());
        let delays = once::send(self.address, &requests, connections as usize).await;
        Round {
            requests: delays.len() as u64,
            seconds: began.elapsed().as_secs_f64(),
            cpu_seconds: procfs::cpu_seconds(&self.pids) - cpu_before,
            resident_mb: Some(procfs::resident_bytes(&self.pids) / 1e6),
            failures: (requests.len() - delays.len()) as u64,
            p99_ms: Some(p99(delays)),
        }
    }

    async fn run(&self, seconds: u32, connections: u32, exact: bool) -> Round {
        let threads = (cores() / 2).clamp(1, connections).to_string();
        let mut wrk = supervised(find_program("WRK", &["wrk"]));
        wrk.args(["--threads", &threads, "--timeout", "10s"])
            .args(["--connections", &connections.to_string()])
            .args(["--duration", &seconds.to_string(), "--script"])
            .arg(&self.requests.script)
            .args([&format!("http://{}", self.address), "--"])
            .arg(&self.requests.file)
            .arg(threads)
            .args(exact.then(|| self.status.to_string()));

        let working: Vec<_> = self.pids.iter().copied().chain(self.postgres).collect();
        let (output, cpu_seconds) = with_cpu_time(&working, wrk).await;
        let totals: Totals = serde_json::from_str(output.lines().last().unwrap_or_default())
            .unwrap_or_else(|error| panic!("{error} in wrk's output:\n{output}"));
        let wrong = if exact {
            totals.unexpected
        } else {
            totals.from_400
        };
        Round {
            requests: totals.requests,
            seconds: totals.micros / 1e6,
            cpu_seconds,
            p99_ms: Some(totals.p99_micros / 1e3),
            resident_mb: Some(procfs::resident_bytes(&self.pids) / 1e6),
            failures: totals.broken + wrong + u64::from(totals.requests == 0),
        }
    }
}

/// Lets the contestants take turns, so that a machine that changes its pace slows all alike.
pub async fn compare(options: &Options, contestants: &[Contestant]) -> Vec<Series> {
    let mut all = Vec::new();
    for contestant in contestants {
        all.push(contestant.warm_up(options.connections).await);
    }
    for _ in 0..options.rounds {
        for (contestant, series) in contestants.iter().zip(&mut all) {
            if contestant.lead_in {
                series.failures += contestant.warm_up(options.connections).await.failures;
            }
            series.add(contestant.round(options.seconds, options.connections).await);
        }
    }
    all
}

/// The output of `command`, and the CPU seconds that `pids` used while it ran.
pub async fn with_cpu_time(pids: &[u32], mut command: Command) -> (String, f64) {
    let name = command.get_program().display().to_string();
    let before = procfs::cpu_seconds(pids);
    let output = tokio::task::spawn_blocking(move || command.output()).await;
    let cpu_seconds = procfs::cpu_seconds(pids) - before;
    let output = output.expect("wait for a program");
    let output = output.unwrap_or_else(|error| panic!("start {name}: {error}"));
    let errors = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "{name} failed:\n{errors}");
    (String::from_utf8_lossy(&output.stdout).into(), cpu_seconds)
}

pub fn cores() -> u32 {
    std::thread::available_parallelism().map_or(1, |cores| cores.get() as u32)
}
