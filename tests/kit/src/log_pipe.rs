//! A reader of a server's output that can stall, as a log shipper does.

use std::io::{self, PipeWriter, Write};
use std::path::Path;
use std::thread;

use crate::{Process, supervised};

/// More than a pipe holds.
const FILLING: usize = 128 * 1024;

/// A pipe whose reader appends to a log.
pub struct LogPipe {
    reader: Process,
    input: PipeWriter,
}

impl LogPipe {
    pub(crate) fn to(log: &Path) -> Self {
        let (output, input) = io::pipe().expect("open a pipe");
        Self {
            reader: Process::spawn(supervised("/bin/cat").stdin(output), log, "KILL"),
            input,
        }
    }

    pub(crate) fn input(&self) -> PipeWriter {
        self.input.try_clone().expect("share a pipe")
    }

    /// Stops the reader, and fills the pipe with empty lines so that even one more has to wait.
    pub fn stall(&self) {
        self.reader.signal("STOP");
        let mut input = self.input();
        thread::spawn(move || input.write_all(&vec![b'\n'; FILLING]));
    }

    /// Lets the reader go on.
    pub fn resume(&self) {
        self.reader.signal("CONT");
    }
}
