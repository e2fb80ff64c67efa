//! nginx's worker processes, as its log tells of them. Unlike the titles of the processes, the log
//! is the same under valgrind.

use std::fs;

use super::Nginx;
use crate::process::send_signal;

/// The log that also has nginx's notices.
pub(super) const NOTICES: &str = "notices";

impl Nginx {
    /// The process ids of the workers that take new connections.
    pub fn worker_ids(&self) -> Vec<u32> {
        let notices = self.notices();
        let started = notices.lines().filter_map(|line| {
            let (_, id) = line.split_once(": start worker process ")?;
            id.parse::<u32>().ok()
        });
        let has_left = |id: &u32| {
            let leaving = format!("] {id}#");
            notices.contains(&format!(" worker process {id} exited "))
                || notices
                    .lines()
                    .any(|line| line.contains(&leaving) && line.ends_with("shutting down"))
        };
        started.filter(|id| !has_left(id)).collect()
    }

    /// Has nginx read its configuration again, and waits until only new workers take connections.
    /// An old worker stays for as long as it has a request to finish.
    pub async fn reload(&self) {
        let old = self.worker_ids();
        self.process.signal("HUP");
        self.replace(&old).await;
    }

    /// Kills this worker, and waits until nginx has started another.
    pub async fn kill_worker(&self, id: u32) {
        assert!(self.worker_ids().contains(&id), "{id} is not a worker");
        self.killed.lock().unwrap().push(id);
        send_signal(id, "KILL");
        self.replace(&[id]).await;
    }

    pub(super) fn notices(&self) -> String {
        let notices = fs::read(self.directory().join(NOTICES)).unwrap_or_default();
        String::from_utf8_lossy(&notices).into_owned()
    }

    /// Waits until all workers run, and none of them is one of the `old` ones.
    pub(super) async fn replace(&self, old: &[u32]) {
        let replaced = async || {
            let ids = self.worker_ids();
            ids.len() == self.variant.workers && !ids.iter().any(|id| old.contains(id))
        };
        self.process
            .wait_until("nginx has new workers", replaced)
            .await;
    }
}
