//! The `vestibule` binary, as a server and as a command.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::{OsStr, OsString};
use std::fs::{self, File};
use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus};
use std::sync::Arc;

use serde_json::Value;
use standin::Standin;

use crate::check::Fronts;
use crate::wait::eventually_some;
use crate::{Database, LogPipe, Port, Process, Role, TempDir, Visitor, random_hex, supervised};

/// The binary under test: `VESTIBULE_BINARY`, or the one built beside the running test or example.
pub fn binary() -> PathBuf {
    if let Some(path) = std::env::var_os("VESTIBULE_BINARY") {
        return std::path::absolute(path).expect("VESTIBULE_BINARY is a path");
    }
    let this = std::env::current_exe().expect("the path of this program");
    this.ancestors()
        .map(|directory| directory.join("vestibule"))
        .find(|path| path.is_file())
        .expect("the vestibule binary is missing: run `cargo build`, or set VESTIBULE_BINARY")
}

/// The whole environment of a `vestibule` process.
#[derive(Clone, Default)]
pub struct Settings(BTreeMap<String, String>);

impl Settings {
    /// What `serve` needs, with a new secret. Every account may sign in, failures are not delayed, and
    /// calls to Supabase are not paced.
    pub fn new(standin: &Standin, database: &Database) -> Self {
        Self::default()
            .set("SUPABASE_URL", standin.url())
            .set("SUPABASE_ANON_KEY", standin.anon_key())
            .set("DATABASE_URL", database.url(Role::Service))
            .set("VESTIBULE_SECRET", random_hex() + &random_hex())
            .set("VESTIBULE_EMAIL_DOMAINS", "*")
            .set("VESTIBULE_WORKERS", 1)
            .set("VESTIBULE_FAILURE_DELAY", "0s")
            .set("VESTIBULE_SUPABASE_TOKEN_RATE", "off")
    }

    /// With `name` set to `value`.
    #[must_use]
    pub fn set(mut self, name: &str, value: impl ToString) -> Self {
        self.0.insert(name.to_owned(), value.to_string());
        self
    }

    /// Without `name`.
    #[must_use]
    pub fn unset(mut self, name: &str) -> Self {
        self.0.remove(name);
        self
    }

    /// The value of `name`.
    pub fn get(&self, name: &str) -> Option<&str> {
        self.0.get(name).map(String::as_str)
    }

    /// Every name with its value.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0
            .iter()
            .map(|(name, value)| (name.as_str(), value.as_str()))
    }

    pub(crate) fn command(&self, binary: &Path, directory: &Path) -> Command {
        let mut command = supervised(binary);
        command.envs(self.iter()).current_dir(directory);
        command
    }
}

/// One `vestibule serve`, in an empty directory.
pub struct Vestibule {
    pub(crate) fronts: Fronts,
    process: Process,
    binary: PathBuf,
    settings: Settings,
    port: Port,
    log_pipe: Option<Arc<LogPipe>>,
    directory: TempDir,
}

impl Vestibule {
    /// Starts an instance and waits until it is [ready](Self::ready).
    pub async fn start(settings: Settings) -> Self {
        let instance = Self::spawn(settings);
        instance.ready().await;
        instance
    }

    /// Starts an instance and waits for nothing. It listens on a port of its own, which is also its
    /// public URL, unless `settings` say otherwise.
    pub fn spawn(settings: Settings) -> Self {
        Self::spawn_binary(&binary(), settings)
    }

    /// Like [`Self::spawn`], with another binary than the one under test.
    pub fn spawn_binary(binary: &Path, settings: Settings) -> Self {
        let (port, directory) = (Port::reserve(), TempDir::new("serve"));
        let process = serve(binary, &settings, &port, &directory, None);
        Self {
            fronts: Fronts::default(),
            process,
            binary: binary.to_owned(),
            settings,
            port,
            log_pipe: None,
            directory,
        }
    }

    /// Waits until `/health` is 200 and notifications arrive.
    pub async fn ready(&self) {
        self.wait_for_health(|health| health["notifications"] == "ok")
            .await;
    }

    /// Waits until `/health` is 200 with a body that meets `condition`.
    pub async fn wait_for_health(&self, condition: impl Fn(&Value) -> bool) {
        let visitor = self.visitor();
        let healthy = async || {
            let reply = visitor.get("/health").try_send().await;
            reply.is_ok_and(|reply| reply.status == 200 && condition(&reply.json()))
        };
        self.process
            .wait_until("/health is as expected", healthy)
            .await;
    }

    /// Sends SIGTERM and waits for the exit.
    pub async fn terminate(&self) -> ExitStatus {
        self.process.signal("TERM");
        self.process.exited().await
    }

    /// Sends SIGKILL and waits for the exit.
    pub async fn kill(&self) {
        self.process.signal("KILL");
        self.process.exited().await;
    }

    /// Terminates it if it runs, starts it on the same port, and waits until it is ready.
    pub async fn restart(&mut self) {
        self.restart_with(|settings| settings).await;
    }

    /// Restarts with changed settings, as in `restart_with(|s| s.set("NAME", "value"))`.
    pub async fn restart_with(&mut self, change: impl FnOnce(Settings) -> Settings) {
        self.respawn_with(change).await;
        self.ready().await;
    }

    /// Restarts with changed settings, and does not wait until the instance is ready.
    pub async fn respawn_with(&mut self, change: impl FnOnce(Settings) -> Settings) {
        self.terminate().await;
        self.settings = change(self.settings.clone());
        let pipe = self.log_pipe.as_deref();
        self.process = serve(
            &self.binary,
            &self.settings,
            &self.port,
            &self.directory,
            pipe,
        );
    }

    /// Restarts it so that, from now on, all its output goes through a pipe.
    pub async fn restart_with_log_pipe(&mut self) -> Arc<LogPipe> {
        let pipe = Arc::new(LogPipe::to(&self.directory.path().join("log")));
        self.log_pipe = Some(Arc::clone(&pipe));
        self.restart().await;
        pipe
    }

    /// The process, for its id and for other signals.
    pub fn process(&self) -> &Process {
        &self.process
    }

    /// Its log, across restarts. The latest lines may still be on their way while it runs.
    pub fn log(&self) -> String {
        self.process.log()
    }

    /// Its log, with every line that it has logged by now.
    pub async fn whole_log(&self) -> String {
        // An unknown term is logged, and lines keep their order.
        let marker = random_hex();
        self.visitor().get(&format!("/verify/{marker}")).await;
        self.logged(&marker).await;
        self.log()
    }

    /// For each request to a page that has met a silent Postgres, how often it waited in vain.
    /// Statements that wait side by side count once. This needs `VESTIBULE_LOG_LEVEL=trace`.
    pub async fn waits_for_postgres(&self) -> Vec<usize> {
        let (mut waits, mut waiting) = (BTreeMap::new(), BTreeSet::new());
        let log = self.whole_log().await;
        // The claim on a form is renewed beside the request's work, and so adds no wait.
        let lines = log.lines().filter(|line| !line.contains("keep_submission"));
        let events = lines.filter_map(|line| line.split_once("request{")?.1.split_once("}: "));
        for (request, event) in events {
            if event.starts_with("a statement begins") {
                waiting.insert(request);
            } else if event.starts_with("a statement timed out") && waiting.remove(request) {
                *waits.entry(request).or_default() += 1;
            }
        }
        waits.into_values().collect()
    }

    /// Waits for a log line that contains `text`, and returns it.
    pub async fn logged(&self, text: &str) -> String {
        let find = async || {
            self.log()
                .lines()
                .find(|line| line.contains(text))
                .map(str::to_owned)
        };
        eventually_some(&format!("Vestibule logs {text:?}"), find).await
    }

    /// The settings it was given.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// The address on which the instance listens.
    pub fn address(&self) -> SocketAddr {
        self.port.address()
    }

    /// The URL of `path` on this instance, past nginx.
    pub fn url(&self, path: &str) -> String {
        format!("http://{}{path}", self.address())
    }

    /// A new visitor that talks straight to this instance.
    pub fn visitor(&self) -> Visitor {
        let visitor = Visitor::new(&self.url(""));
        match self.settings.get("VESTIBULE_PUBLIC_URL") {
            Some(public_url) => visitor.with_origin(public_url),
            None => visitor,
        }
    }
}

fn serve(
    binary: &Path,
    settings: &Settings,
    port: &Port,
    directory: &TempDir,
    pipe: Option<&LogPipe>,
) -> Process {
    let mut all = Settings::default()
        .set("VESTIBULE_LISTEN", port.address())
        .set("VESTIBULE_PUBLIC_URL", format!("http://{}", port.address()));
    all.0.extend(settings.0.clone());
    let empty = directory.path().join("cwd");
    fs::create_dir_all(&empty).expect("create a working directory");
    let (mut command, log) = (all.command(binary, &empty), directory.path().join("log"));
    match pipe {
        Some(pipe) => Process::spawn_into(command.arg("serve"), || pipe.input(), &log, "KILL"),
        None => Process::spawn(command.arg("serve"), &log, "KILL"),
    }
}

/// One run of a command, as in `Cli::new(["purge"]).set("DATABASE_URL", url).run().await`.
#[must_use]
pub struct Cli {
    arguments: Vec<OsString>,
    settings: Settings,
    stdin: Vec<u8>,
    directory: Option<PathBuf>,
}

impl Cli {
    /// `vestibule ARGUMENTS`, with no settings, in an empty directory.
    pub fn new(arguments: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Self {
        Self {
            arguments: arguments
                .into_iter()
                .map(|word| word.as_ref().to_owned())
                .collect(),
            settings: Settings::default(),
            stdin: Vec::new(),
            directory: None,
        }
    }

    /// Adds all these settings.
    pub fn settings(mut self, settings: &Settings) -> Self {
        self.settings.0.extend(settings.0.clone());
        self
    }

    /// Adds one setting.
    pub fn set(self, name: &str, value: impl ToString) -> Self {
        Self {
            settings: self.settings.set(name, value),
            ..self
        }
    }

    /// Takes one setting away.
    pub fn unset(self, name: &str) -> Self {
        Self {
            settings: self.settings.unset(name),
            ..self
        }
    }

    /// What it reads from standard input.
    pub fn stdin(self, bytes: impl AsRef<[u8]>) -> Self {
        Self {
            stdin: bytes.as_ref().to_vec(),
            ..self
        }
    }

    /// Runs it in `directory` instead.
    pub fn in_directory(self, directory: &Path) -> Self {
        Self {
            directory: Some(directory.to_owned()),
            ..self
        }
    }

    /// Runs it to its end.
    pub async fn run(self) -> Output {
        let (empty, streams) = (TempDir::new("cwd"), TempDir::new("streams"));
        let [stdout, stderr] = ["stdout", "stderr"].map(|name| streams.path().join(name));
        let child = self
            .settings
            .command(&binary(), self.directory.as_deref().unwrap_or(empty.path()))
            .args(&self.arguments)
            .stdin(File::open(streams.write("stdin", &self.stdin)).expect("open stdin"))
            .stdout(File::create(&stdout).expect("create stdout"))
            .stderr(File::create(&stderr).expect("create stderr"))
            .spawn()
            .expect("start vestibule");
        let mut child = KillOnDrop(child);
        let what = format!("vestibule {:?} exits", self.arguments);
        let status = eventually_some(&what, async || child.0.try_wait().expect("wait")).await;
        let read = |path| fs::read_to_string(path).expect("vestibule prints UTF-8");
        Output {
            status,
            stdout: read(stdout),
            stderr: read(stderr),
        }
    }
}

/// Ends a command whose run is cancelled.
struct KillOnDrop(Child);

impl Drop for KillOnDrop {
    fn drop(&mut self) {
        _ = self.0.kill();
        _ = self.0.wait();
    }
}

/// How a command ended.
#[derive(Debug)]
pub struct Output {
    /// Its exit status.
    pub status: ExitStatus,
    /// Its standard output.
    pub stdout: String,
    /// Its standard error.
    pub stderr: String,
}

impl Output {
    /// Asserts that it succeeded, and returns its standard output.
    #[track_caller]
    pub fn expect_success(self) -> String {
        assert!(self.status.success(), "vestibule failed: {self:#?}");
        self.stdout
    }

    /// Asserts that it failed, and returns its standard error.
    #[track_caller]
    pub fn expect_failure(self) -> String {
        assert!(!self.status.success(), "vestibule succeeded: {self:#?}");
        self.stderr
    }
}
