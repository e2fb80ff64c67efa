//! The log. A server's lines reach standard error through a queue and a thread of their own, so a
//! reader that stalls costs lines, and never holds up a request.

use std::{
    backtrace::{Backtrace, BacktraceStatus},
    io::{self, Write},
    panic::{self, PanicHookInfo},
    sync::{
        OnceLock,
        atomic::{AtomicU64, Ordering::Relaxed},
        mpsc,
    },
    thread,
    time::Duration,
};

use tracing::level_filters::LevelFilter;
use tracing_appender::non_blocking::{NonBlocking, NonBlockingBuilder, WorkerGuard};
use tracing_subscriber::{
    Layer, filter::Targets, fmt, layer::SubscriberExt, util::SubscriberInitExt,
};

use super::config::LogSettings;

/// The queue's places are allocated at the start, and take 128 kB.
const QUEUED_LINES: usize = 4096;
/// How long an exit waits for the reader to take the last lines.
const EXIT_PATIENCE: Duration = Duration::from_secs(3);

static QUEUE: OnceLock<NonBlocking> = OnceLock::new();
/// Lines that left the queue and could not be written, as to a full disk or a closed pipe.
static FAILED_LINES: AtomicU64 = AtomicU64::new(0);

/// Sends events and panics to [`standard_error`].
pub fn start(settings: &LogSettings) {
    // At their lower levels the libraries log queries and headers.
    let filter = Targets::new()
        .with_default(settings.level.min(LevelFilter::WARN))
        .with_target("vestibule", settings.level);
    let lines = fmt::layer().with_writer(standard_error).with_target(false);
    let lines = match settings.json {
        true => Layer::boxed(lines.json().flatten_event(true).with_span_list(false)),
        false => lines.boxed(),
    };
    tracing_subscriber::registry()
        .with(filter)
        .with(lines)
        .init();
    panic::set_hook(Box::new(log_panic));
}

fn log_panic(panic: &PanicHookInfo) {
    let backtrace = Backtrace::capture();
    let is_captured = backtrace.status() == BacktraceStatus::Captured;
    tracing::error!(
        at = panic.location().map(ToString::to_string),
        cause = panic.payload_as_str(),
        backtrace = is_captured.then(|| backtrace.to_string()),
        "a thread panicked"
    );
}

/// The queue if there is one, which takes or drops each write whole. Otherwise standard error itself.
pub fn standard_error() -> Box<dyn Write> {
    match QUEUE.get() {
        Some(queue) => Box::new(queue.clone()),
        None => Box::new(io::stderr()),
    }
}

pub fn dropped_lines() -> u64 {
    let overflow = QUEUE.get().map(|it| it.error_counter().dropped_lines());
    overflow.unwrap_or(0) as u64 + FAILED_LINES.load(Relaxed)
}

/// Puts the queue in front of standard error. Dropping this waits briefly for the last lines.
pub struct LogQueue {
    worker: Option<WorkerGuard>,
    sink_dropped: mpsc::Receiver<()>,
}

impl LogQueue {
    pub fn open() -> Self {
        let (_alive, sink_dropped) = mpsc::channel();
        let (queue, worker) = NonBlockingBuilder::default()
            .buffered_lines_limit(QUEUED_LINES)
            .thread_name("log")
            .finish(LogSink {
                reported: 0,
                _alive,
            });
        QUEUE.get_or_init(|| queue);
        Self {
            worker: Some(worker),
            sink_dropped,
        }
    }
}

impl Drop for LogQueue {
    fn drop(&mut self) {
        // The guard complains of a full queue on standard output, which may be the same stalled pipe.
        let worker = self.worker.take();
        thread::spawn(|| drop(worker));
        let _ = self.sink_dropped.recv_timeout(EXIT_PATIENCE);
    }
}

/// Standard error, as the queue's thread writes to it.
struct LogSink {
    /// How many dropped lines the log has told of.
    reported: u64,
    _alive: mpsc::Sender<()>,
}

impl Write for LogSink {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        let written = io::stderr().write_all(line);
        written.inspect_err(|_| _ = FAILED_LINES.fetch_add(1, Relaxed))?;
        Ok(line.len())
    }

    /// The thread flushes when a write has succeeded and the queue is empty, so the reader is back.
    fn flush(&mut self) -> io::Result<()> {
        let lines = dropped_lines() - self.reported;
        if lines > 0 {
            self.reported += lines;
            tracing::error!(lines, "log lines were dropped: standard error took none");
        }
        Ok(())
    }
}
