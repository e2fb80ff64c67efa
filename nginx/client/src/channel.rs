//! The connection to an instance: its handshake, its pings, and when to try which instance.

use std::{collections::HashSet, time::Duration};

use vestibule_common::channel::{BadMessage, PATH, PROTOCOL, ToService, encode};

use crate::{Time, client::TICK};

const PING_EVERY: Duration = Duration::from_millis(500);
/// How long an instance may be silent if there is another to turn to, and if there is none.
const PATIENCE: Duration = Duration::from_millis(2500);
const PATIENCE_WITH_THE_ONLY: Duration = Duration::from_secs(10);
/// How long questions and open connections wait for an instance that was there a moment ago.
pub const RESTART_TIME: Duration = Duration::from_secs(4);
/// How often a worker that has had to leave its own instance looks whether that is back.
const PROBE_EVERY: Duration = Duration::from_secs(10);
const UPGRADED: &[u8] = b"HTTP/1.1 101";
const LONGEST_HEAD: usize = 8 * 1024;
const MOST_REPORTS: usize = 64;

/// Why the connection was given up.
#[derive(Debug, PartialEq, thiserror::Error)]
pub enum ChannelFault {
    #[error("{0}")]
    Io(String),
    #[error("it does not answer")]
    Silent,
    #[error("VESTIBULE_TRUSTED_PROXIES does not list nginx")]
    Untrusted,
    #[error("it is not the Vestibule of this module's release (it answered {0:?})")]
    OtherRelease(String),
    #[error(transparent)]
    BadMessage(#[from] BadMessage),
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Stage {
    #[default]
    Down,
    Upgrading,
    AwaitingGreeting,
    Up,
}

/// What follows a lost connection.
pub enum Retry {
    Now,
    AtTheNextTick,
    /// No instance can be reached, so nobody should wait for one.
    GiveUp,
}

#[derive(Default)]
pub struct Channel {
    stage: Stage,
    pub input: Vec<u8>,
    pub output: Vec<u8>,
    /// When the attempt to connect began, or the latest ping was sent.
    asked_at: Time,
    awaits_answer: bool,
    up_since: Time,
    lost_at: Option<Time>,
    primaries: usize,
    instances: usize,
    /// The worker's number, and the index of the instance that this makes its own.
    worker: usize,
    own: usize,
    /// The index of the instance that was chosen last.
    current: usize,
    probed_at: Time,
    is_own_back: bool,
    /// Where the search for an instance begins, and how many attempts have failed since.
    first: usize,
    failures: usize,
    reported: HashSet<(usize, String)>,
}

impl Channel {
    /// Workers begin at different instances, which spreads them.
    pub fn new(worker: usize) -> Self {
        Self {
            worker,
            first: worker,
            ..Self::default()
        }
    }

    pub fn is_up(&self) -> bool {
        self.stage == Stage::Up
    }

    /// Gives whether a connection has to be opened.
    pub fn begin(&mut self, now: Time) -> bool {
        let was_down = self.stage == Stage::Down;
        if was_down {
            (self.stage, self.asked_at, self.awaits_answer) = (Stage::Upgrading, now, true);
            self.output = upgrade_request();
        }
        was_down
    }

    /// The index of the instance to try, in a list whose backups come last.
    pub fn choose(&mut self, primaries: usize, backups: usize) -> Option<usize> {
        (self.primaries, self.instances) = (primaries, primaries + backups);
        let attempt = self.failures.checked_rem(self.instances)?;
        self.own = self.worker.checked_rem(primaries).unwrap_or_default();
        self.current = match attempt < primaries {
            true => (self.first + attempt) % primaries,
            false => attempt,
        };
        Some(self.current)
    }

    /// The worker's own instance, if it is time to probe that. Otherwise a rolling restart would leave
    /// all workers on one instance, or on a backup.
    pub fn take_due_probe(&mut self, now: Time) -> Option<usize> {
        let is_due =
            self.is_up() && self.current != self.own && now >= self.probed_at + PROBE_EVERY;
        is_due.then(|| {
            self.probed_at = now;
            self.own
        })
    }

    pub fn probed(&mut self, answer: &[u8]) {
        self.is_own_back = answer.starts_with(UPGRADED);
    }

    /// Gives whether the connection is to be closed, so that the next one goes to the worker's own instance.
    pub fn go_back(&mut self) -> bool {
        let goes =
            self.is_up() && std::mem::take(&mut self.is_own_back) && self.current != self.own;
        if goes {
            // A loss moves on by one.
            self.first = self.own + self.primaries.saturating_sub(1);
        }
        goes
    }

    /// Takes the answer to the upgrade off the input. Gives whether messages may follow.
    pub fn finish_upgrade(&mut self) -> Result<bool, ChannelFault> {
        if self.stage != Stage::Upgrading {
            return Ok(self.stage != Stage::Down);
        }
        let Some(end) = self.input.windows(4).position(|it| it == b"\r\n\r\n") else {
            let has_room = self.input.len() < LONGEST_HEAD;
            return has_room.then_some(false).ok_or(BadMessage.into());
        };
        match self.input.get(..UPGRADED.len()).unwrap_or_default() {
            UPGRADED => {}
            b"HTTP/1.1 403" => return Err(ChannelFault::Untrusted),
            other => {
                return Err(ChannelFault::OtherRelease(
                    String::from_utf8_lossy(other).into(),
                ));
            }
        }
        self.input.drain(..end + 4);
        self.stage = Stage::AwaitingGreeting;
        Ok(true)
    }

    pub fn greeted(&mut self, now: Time) {
        (self.stage, self.up_since, self.awaits_answer) = (Stage::Up, now, false);
        self.probed_at = now;
        self.reported.clear();
        self.first += std::mem::take(&mut self.failures) % self.instances.max(1);
    }

    /// Queues a short message. It is dropped while the channel is not up.
    pub fn send(&mut self, message: &ToService) {
        if self.is_up() {
            self.output.extend(encode(message).unwrap_or_default());
        }
    }

    pub fn is_ping_due(&self, now: Time) -> bool {
        self.is_up() && !self.awaits_answer && now >= self.asked_at + PING_EVERY
    }

    pub fn ping(&mut self, cache_hits: u64, now: Time) {
        (self.asked_at, self.awaits_answer) = (now, true);
        self.send(&ToService::Ping { cache_hits });
    }

    /// Gives the time of the ping that a heartbeat answers.
    pub fn heard(&mut self) -> Result<Time, BadMessage> {
        let was_asked_for = std::mem::take(&mut self.awaits_answer);
        was_asked_for.then_some(self.asked_at).ok_or(BadMessage)
    }

    /// Whether an instance has had its chance to answer. A worker that was itself held up has not asked yet.
    pub fn has_missed_a_ping(&self, now: Time) -> bool {
        !self.is_up() || (self.awaits_answer && now >= self.asked_at + PING_EVERY)
    }

    pub fn is_silent(&self, now: Time) -> bool {
        let patience = match self.instances {
            0 | 1 => PATIENCE_WITH_THE_ONLY,
            _ => PATIENCE,
        };
        self.awaits_answer && now >= self.asked_at + patience
    }

    pub fn lose(&mut self, now: Time) -> Retry {
        let was_up = self.is_up();
        (self.stage, self.awaits_answer) = (Stage::Down, false);
        (self.input, self.output) = (Vec::new(), Vec::new());
        if was_up {
            (self.lost_at, self.first) = (Some(now), self.first + 1);
            // An instance that closes each connection at once must not keep the worker busy.
            return match now >= self.up_since + TICK {
                true => Retry::Now,
                false => Retry::AtTheNextTick,
            };
        }
        self.failures += 1;
        if !self.failures.is_multiple_of(self.instances.max(1)) {
            Retry::Now
        } else if self.lost_at.is_some_and(|at| now < at + RESTART_TIME) {
            Retry::AtTheNextTick
        } else {
            Retry::GiveUp
        }
    }

    /// Whether the log has yet to hear of this fault with this instance, since the channel was last up.
    pub fn is_news(&mut self, fault: &ChannelFault) -> bool {
        let instance = self.failures % self.instances.max(1);
        self.reported.len() < MOST_REPORTS && self.reported.insert((instance, fault.to_string()))
    }
}

pub fn upgrade_request() -> Vec<u8> {
    let headers = format!("Host: vestibule\r\nConnection: upgrade\r\nUpgrade: {PROTOCOL}");
    format!("GET {PATH} HTTP/1.1\r\n{headers}\r\n\r\n").into()
}
