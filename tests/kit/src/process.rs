use std::env;
use std::fs::{self, File};
use std::net::{SocketAddr, TcpStream};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::{Mutex, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use crate::scratch::supervised;
use crate::wait::{PATIENCE, POLL_INTERVAL, eventually, eventually_some};

const LINES_SHOWN_ON_FAILURE: usize = 60;
const TIME_TO_STOP: Duration = Duration::from_secs(10);

/// A running server whose output goes to a file.
#[derive(Debug)]
pub struct Process {
    name: String,
    child: Mutex<Child>,
    pid: u32,
    log: PathBuf,
    stop_signal: &'static str,
}

impl Process {
    /// Starts `command`, which should come from [`supervised`], and appends its output to `log`.
    /// On drop it gets `stop_signal`, such as `"TERM"`.
    pub fn spawn(command: &mut Command, log: &Path, stop_signal: &'static str) -> Self {
        let open = || {
            File::options()
                .create(true)
                .append(true)
                .open(log)
                .expect("open a log")
        };
        Self::spawn_into(command, open, log, stop_signal)
    }

    /// Like [`Self::spawn`], with an `output` that leads to `log` by another way.
    pub(crate) fn spawn_into<S: Into<Stdio>>(
        command: &mut Command,
        output: impl Fn() -> S,
        log: &Path,
        stop_signal: &'static str,
    ) -> Self {
        let name = command.get_program().to_string_lossy().into_owned();
        let child = command
            .stdout(output())
            .stderr(output())
            .spawn()
            .unwrap_or_else(|error| panic!("start {name}: {error}"));
        Self {
            name,
            pid: child.id(),
            child: Mutex::new(child),
            log: log.to_owned(),
            stop_signal,
        }
    }

    /// Its process id.
    pub fn pid(&self) -> u32 {
        self.pid
    }

    /// All that it has printed.
    pub fn log(&self) -> String {
        String::from_utf8_lossy(&fs::read(&self.log).unwrap_or_default()).into_owned()
    }

    /// Sends the signal of this name, unless the process has ended.
    pub fn signal(&self, name: &str) {
        if self.exit_status().is_none() {
            send_signal(self.pid, name);
        }
    }

    /// How it ended, if it has.
    pub fn exit_status(&self) -> Option<ExitStatus> {
        let mut child = self.child.lock().unwrap_or_else(PoisonError::into_inner);
        child.try_wait().expect("ask after a child process")
    }

    /// Waits for it to end.
    pub async fn exited(&self) -> ExitStatus {
        eventually_some(&format!("{} exits", self.name), async || self.exit_status()).await
    }

    /// Waits until `ready` holds, and panics at once if the process ends first.
    pub async fn wait_until(&self, what: &str, mut ready: impl AsyncFnMut() -> bool) {
        eventually(what, async || {
            if let Some(status) = self.exit_status() {
                panic!("{} ended ({status}) before {what}", self.name);
            }
            ready().await
        })
        .await;
    }

    /// Waits until `address` accepts connections.
    pub async fn wait_for_port(&self, address: SocketAddr) {
        let what = format!("{} listens on {address}", self.name);
        self.wait_until(&what, async || TcpStream::connect(address).is_ok())
            .await;
    }

    /// The same, for a caller that cannot await.
    pub(crate) fn block_until_listening(&self, address: SocketAddr) {
        let deadline = Instant::now() + PATIENCE;
        while TcpStream::connect(address).is_err() {
            let is_starting = self.exit_status().is_none() && Instant::now() < deadline;
            assert!(is_starting, "{} does not listen on {address}", self.name);
            thread::sleep(POLL_INTERVAL);
        }
    }

    /// Stops it, and gives how it ended.
    pub(crate) fn stop(&self) -> ExitStatus {
        self.signal(self.stop_signal);
        let deadline = Instant::now() + TIME_TO_STOP;
        loop {
            if let Some(status) = self.exit_status() {
                return status;
            }
            if Instant::now() > deadline {
                self.signal("KILL");
            }
            thread::sleep(POLL_INTERVAL);
        }
    }

    fn show_log(&self) {
        let log = self.log();
        let lines: Vec<_> = log.lines().filter(|line| !line.is_empty()).collect();
        let last = &lines[lines.len().saturating_sub(LINES_SHOWN_ON_FAILURE)..];
        if !last.is_empty() {
            eprintln!(
                "--- log of {} ({})\n{}",
                self.name,
                self.pid,
                last.join("\n")
            );
        }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        if thread::panicking() {
            self.show_log();
        }
        self.stop();
    }
}

pub(crate) fn send_signal(pid: u32, name: &str) {
    // The shell's `kill` is there even where procps is not.
    let _ = supervised("/bin/sh")
        .args(["-c", r#"kill -s "$0" "$1""#, name, &pid.to_string()])
        .output();
}

/// Finds a program: the one that the environment `variable` names, or else the first of `names` on
/// `PATH`, in `/usr/sbin` or in `/snap/bin`.
pub fn find_program(variable: &str, names: &[&str]) -> PathBuf {
    if let Some(path) = env::var_os(variable) {
        return path.into();
    }
    names
        .iter()
        .find_map(|name| on_path(name))
        .unwrap_or_else(|| {
            panic!(
                "{} is missing: run `make test` to install it, or set {variable}",
                names.join(" or ")
            )
        })
}

pub(crate) fn on_path(name: &str) -> Option<PathBuf> {
    env::split_paths(&env::var_os("PATH").unwrap_or_default())
        .chain(["/usr/sbin", "/snap/bin"].map(PathBuf::from))
        .map(|directory| directory.join(name))
        .find(|path| path.is_file())
}

/// Runs `command` to its end and returns its output; a failure is a panic that shows why.
pub(crate) fn run(command: &mut Command) -> String {
    let name = command.get_program().to_string_lossy().into_owned();
    let output = command
        .output()
        .unwrap_or_else(|error| panic!("start {name}: {error}"));
    let errors = String::from_utf8_lossy(&output.stderr);
    assert!(
        output.status.success(),
        "{name} failed ({}):\n{errors}",
        output.status
    );
    String::from_utf8_lossy(&output.stdout).into_owned()
}
