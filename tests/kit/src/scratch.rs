//! One directory and one process group hold all that a run creates.
//!
//! Destructors do not run for statics, on Ctrl-C or on SIGKILL, so a janitor process waits for this
//! one to end and then clears both.

use std::ffi::OsStr;
use std::fs::{self, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::LazyLock;
use std::sync::atomic::{AtomicU32, Ordering};

struct Scratch {
    root: PathBuf,
    /// Does nothing but keep the process group, and so its id, alive.
    group_leader: Child,
    _janitor: Child,
}

static SCRATCH: LazyLock<Scratch> = LazyLock::new(|| {
    let name = format!("vestibule-{:08x}", rand::random::<u32>());
    let root = std::env::temp_dir().join(name);
    let group_leader = spawn_detached(&mut Command::new("cat"));
    let janitor = spawn_detached(
        Command::new("sh")
            .args(["-c", include_str!("janitor.sh"), "janitor"])
            .arg(group_leader.id().to_string())
            .arg(&root),
    );
    create_directory(&root);
    Scratch {
        root,
        group_leader,
        _janitor: janitor,
    }
});

/// Starts `command` out of Ctrl-C's reach, reading a pipe that closes when this process ends.
fn spawn_detached(command: &mut Command) -> Child {
    command
        .process_group(0)
        .stdin(Stdio::piped())
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .spawn()
        .expect("start the janitor")
}

/// Others may pass through but not list, because under root the servers run as another user.
fn create_directory(path: &Path) {
    fs::create_dir(path).unwrap_or_else(|error| panic!("create {}: {error}", path.display()));
    fs::set_permissions(path, Permissions::from_mode(0o711)).expect("set a directory's mode");
}

/// A command with an empty environment, whose process cannot outlive this one.
pub fn supervised(program: impl AsRef<OsStr>) -> Command {
    let group = i32::try_from(SCRATCH.group_leader.id()).expect("a process id fits in i32");
    let mut command = Command::new(program);
    command
        .process_group(group)
        .env_clear()
        .stdin(Stdio::null());
    command
}

pub(crate) fn is_root() -> bool {
    fs::metadata(&SCRATCH.root)
        .expect("the scratch directory exists")
        .uid()
        == 0
}

/// An empty directory that is removed on drop.
#[derive(Debug)]
pub struct TempDir(PathBuf);

impl TempDir {
    /// Creates a directory whose name begins with `label`.
    pub fn new(label: &str) -> Self {
        static COUNT: AtomicU32 = AtomicU32::new(0);
        let number = COUNT.fetch_add(1, Ordering::Relaxed);
        let path = SCRATCH.root.join(format!("{label}-{number}"));
        create_directory(&path);
        Self(path)
    }

    /// Where it is.
    pub fn path(&self) -> &Path {
        &self.0
    }

    /// Writes a file in it and returns that file's path.
    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> PathBuf {
        let path = self.0.join(name);
        fs::create_dir_all(path.parent().expect("a file has a parent"))
            .and_then(|()| fs::write(&path, contents))
            .unwrap_or_else(|error| panic!("write {}: {error}", path.display()));
        path
    }
}

impl Drop for TempDir {
    fn drop(&mut self) {
        // Whatever stays is left to the janitor.
        let _ = fs::remove_dir_all(&self.0);
    }
}
