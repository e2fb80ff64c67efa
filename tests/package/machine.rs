//! A throwaway copy of this machine, with its own systemd, dpkg database and nginx.

use std::{
    fs::File,
    path::Path,
    process::{Command, Output},
    thread,
};

use kit::{Process, TempDir, eventually, repository, supervised};

/// If its systemd died, another process could get that id, and a script would run on the real machine.
const IS_THE_COPY: &str = "grep -qx vestibule-test /run/systemd/container";

pub struct Machine {
    /// The process id of its systemd.
    init: String,
    _boot: Process,
    directory: TempDir,
}

impl Machine {
    pub async fn boot() -> Self {
        let directory = TempDir::new("machine");
        std::fs::create_dir(directory.path().join("mounts")).unwrap();
        let mut command = supervised(repository().join("tests/package/boot.sh"));
        command.arg(directory.path().join("mounts"));
        let boot = Process::spawn(&mut command, &directory.path().join("log"), "TERM");

        let init = || {
            let log = boot.log();
            let (pid, _) = log.split_once("init is ")?.1.split_once('\n')?;
            Some(pid.to_owned())
        };
        let what = "the machine boots, which takes root, namespaces, overlayfs and cgroup2";
        boot.wait_until(what, async || init().is_some()).await;
        let machine = Self {
            init: init().unwrap(),
            _boot: boot,
            directory,
        };
        let is_up = async || machine.succeeds("systemctl is-active multi-user.target");
        eventually("systemd is up", is_up).await;
        machine.run("dpkg --purge vestibule libnginx-mod-http-vestibule");
        machine
    }

    /// Runs a script as root in `/root`, asserts that it succeeds, and gives all that it printed.
    #[track_caller]
    pub fn run(&self, script: &str) -> String {
        printed(script, self.shell(script).output().unwrap())
    }

    pub fn succeeds(&self, script: &str) -> bool {
        self.shell(script).output().unwrap().status.success()
    }

    /// Copies a file in, for root alone.
    #[track_caller]
    pub fn upload(&self, from: &Path, to: &str) {
        let file = File::open(from).unwrap_or_else(|error| panic!("{}: {error}", from.display()));
        let script = format!("rm -f {to}; umask 077; cat >{to}");
        printed(&script, self.shell(&script).stdin(file).output().unwrap());
    }

    #[track_caller]
    pub fn write(&self, path: &str, text: &str) {
        self.upload(&self.directory.write("upload", text), path);
    }

    /// A property of a unit, such as `MainPID`.
    #[track_caller]
    pub fn show(&self, unit: &str, property: &str) -> String {
        self.run(&format!("systemctl show --value -p {property} {unit}"))
    }

    fn shell(&self, script: &str) -> Command {
        let mut command = supervised("/usr/bin/nsenter");
        command
            .args(["--target", &self.init])
            .args(["--mount", "--pid", "--uts", "--ipc", "--cgroup"])
            .args(["/bin/sh", "-ec"])
            .arg(format!(
                "exec 2>&1; {IS_THE_COPY}; cd /root; umask 022\n{script}"
            ))
            .env("PATH", "/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin")
            .env("DEBIAN_FRONTEND", "noninteractive");
        command
    }
}

impl Drop for Machine {
    fn drop(&mut self) {
        if thread::panicking()
            && let Ok(journal) = self.shell("journalctl --lines 60").output()
        {
            eprintln!("--- journal\n{}", String::from_utf8_lossy(&journal.stdout));
        }
    }
}

#[track_caller]
fn printed(script: &str, output: Output) -> String {
    let text = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    assert!(output.status.success(), "{script}\nfailed:\n{text}");
    text.trim().to_owned()
}
