//! Fails a test whose nginx has crashed or raised an alert, even if every answer was right.

use std::thread;

use super::Nginx;

impl Drop for Nginx {
    fn drop(&mut self) {
        if thread::panicking() {
            return;
        }
        // The sanitizers and valgrind tell of a fault through the exit status.
        let status = self.process.stop();
        let (log, notices) = (self.log(), self.notices());
        let killed = self.killed.lock().unwrap();
        let lines = log.lines().chain(notices.lines());
        let faults: Vec<_> = lines.filter(|line| is_fault(line, &killed)).collect();
        assert!(
            faults.is_empty(),
            "nginx has logged:\n{}",
            faults.join("\n")
        );
        assert!(status.success(), "nginx has ended with {status}");
    }
}

fn is_fault(line: &str, killed: &[u32]) -> bool {
    let is_planned = |id| line.ends_with(&format!("process {id} exited on signal 9"));
    // The master tells each worker of the others, and one of them may just have left.
    let is_late_news = line.contains(": sendmsg() failed");
    let is_alert = line.contains("[alert]") && !is_late_news && !killed.iter().any(is_planned);
    let has_failed = line.contains(" exited with code ") && !line.ends_with(" 0");
    is_alert || has_failed || line.contains("panicked")
}
