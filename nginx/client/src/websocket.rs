//! Pauses and closes a WebSocket that nginx carries, by the relay's rules.
//!
//! nginx copies the bytes itself. Each of its reads passes through [`WebSocket::read`], which may cut
//! it short, hold it back, or answer it with a close frame as if the other side had sent that.

use std::time::Duration;

use vestibule_common::{
    channel::Standing,
    ending::{CLOSE_PATIENCE, Ending, GOING_AWAY, ROUTINE_CLOSE_PATIENCE},
    frames::{BadFrame, Frames, Until, close_frame},
};

use crate::Time;

/// How much of a client's data is skipped in search of its answer to our close.
const MOST_SKIPPED: usize = 4 << 20;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Side {
    Client,
    App,
}

/// One side's connection, and the buffer that nginx reads it into.
pub trait Source {
    /// Reads into the buffer. `None` if there is nothing to read, now or for good.
    fn receive(&mut self) -> Option<&[u8]>;

    /// Fills the buffer with as many of these bytes as fit, and gives their number.
    fn substitute(&mut self, bytes: &[u8]) -> usize;
}

/// What nginx is told of a read.
#[derive(Debug, PartialEq)]
pub enum Read {
    /// So many bytes of the buffer are to be passed on.
    Bytes(usize),
    /// Whatever the source said when it had nothing.
    Nothing,
    Paused,
    End,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Stage {
    Open,
    /// After a routine ending, the messages under way finish in both directions.
    Finishing(Ending),
    /// What the client sends before it answers our close still reaches the app.
    AwaitingAnswer(Ending),
    /// Nothing more of the client's passes. It gets the rest of its message, or at least of its frame.
    Cutting(Ending, Until),
    /// The close frames are queued.
    Closed,
    /// The connection has to be cut.
    Over,
}

#[derive(Default)]
struct Direction {
    frames: Frames,
    close: Vec<u8>,
}

pub struct WebSocket {
    stage: Stage,
    deadline: Option<Time>,
    is_in_doubt: bool,
    has_changed: bool,
    from_client: Direction,
    from_app: Direction,
    mask: [u8; 4],
    skipped: usize,
}

impl Direction {
    /// Queues a close frame, unless that would break a frame or repeat a close.
    fn queue_close(&mut self, frame: Vec<u8>) {
        if self.frames.is_at(Until::BetweenFrames) && !self.frames.has_close {
            self.close = frame;
        }
    }
}

impl WebSocket {
    /// Each side's first bytes may have been read with the handshake. `mask` must be random. Nothing
    /// else passes until the standing is confirmed.
    pub fn new(from_client: &[u8], from_app: &[u8], mask: [u8; 4], now: Time) -> Self {
        let mut socket = Self {
            stage: Stage::Open,
            deadline: None,
            is_in_doubt: true,
            has_changed: false,
            from_client: Direction::default(),
            from_app: Direction::default(),
            mask,
            skipped: 0,
        };
        let client = socket.from_client.frames.follow(from_client, Until::End);
        if client
            .and(socket.from_app.frames.follow(from_app, Until::End))
            .is_err()
        {
            socket.close(Ending::BadFrame, now);
        }
        socket
    }

    pub fn hear(&mut self, standing: Standing, now: Time) {
        (self.is_in_doubt, self.has_changed) = (standing == Standing::InDoubt, true);
        match (standing, self.stage) {
            (Standing::Ends(ending), Stage::Open) if ending.is_routine() => {
                self.enter(Stage::Finishing(ending), now + ROUTINE_CLOSE_PATIENCE);
            }
            (
                Standing::Ends(ending),
                Stage::Open | Stage::Finishing(_) | Stage::AwaitingAnswer(_),
            ) if !ending.is_routine() => {
                self.enter(
                    Stage::Cutting(ending, Until::BetweenMessages),
                    now + CLOSE_PATIENCE,
                );
            }
            _ => {}
        }
        self.advance(now);
    }

    pub fn read(&mut self, side: Side, source: &mut impl Source, now: Time) -> Read {
        loop {
            let direction = self.direction(side);
            if !direction.close.is_empty() {
                let taken = source.substitute(&direction.close);
                direction.close.drain(..taken);
                self.has_changed = true;
                return Read::Bytes(taken);
            }
            let read = match (self.stage, self.passes_until(side)) {
                (Stage::Closed, _) if side == Side::Client => Some(self.skip_to_answer(source)),
                (_, Some(until)) => self.pass(side, source, until, now),
                (_, None) => Some(Read::Paused),
            };
            self.advance(now);
            if let Some(read) = read {
                return read;
            }
        }
    }

    /// Moves on through every stage whose work is done or whose time is up.
    pub fn advance(&mut self, now: Time) {
        loop {
            let is_late = self.deadline.is_some_and(|deadline| now >= deadline);
            let (client, app) = (&self.from_client.frames, &self.from_app.frames);
            let is_quiet = |frames: &Frames| frames.is_at(Until::BetweenMessages);
            match self.stage {
                Stage::Finishing(ending) if is_quiet(app) && (is_late || is_quiet(client)) => {
                    self.close_towards_client(ending);
                    self.enter(Stage::AwaitingAnswer(ending), now + ROUTINE_CLOSE_PATIENCE);
                }
                Stage::Finishing(ending) if is_late => {
                    self.enter(
                        Stage::Cutting(ending, Until::BetweenMessages),
                        now + CLOSE_PATIENCE,
                    );
                }
                Stage::AwaitingAnswer(ending) if is_late || client.is_at(Until::AfterClose) => {
                    self.close(ending, now)
                }
                Stage::Cutting(ending, until) if app.is_at(until) => self.close(ending, now),
                Stage::Cutting(ending, Until::BetweenMessages) if is_late => {
                    self.enter(
                        Stage::Cutting(ending, Until::BetweenFrames),
                        now + CLOSE_PATIENCE,
                    );
                }
                Stage::Cutting(ending, _) if is_late => self.close(ending, now),
                Stage::Closed if is_late => {
                    (self.stage, self.deadline, self.has_changed) = (Stage::Over, None, true)
                }
                _ => return,
            }
        }
    }

    /// Whether both sides have to be read again, since what may pass has changed.
    pub fn take_change(&mut self) -> bool {
        std::mem::take(&mut self.has_changed)
    }

    /// Whether the client has sent data since the last call.
    pub fn take_activity(&mut self) -> bool {
        std::mem::take(&mut self.from_client.frames.saw_data) && self.stage == Stage::Open
    }

    /// How long until [`Self::advance`] has to be called.
    pub fn wait(&self, now: Time) -> Option<Duration> {
        Some(self.deadline?.saturating_sub(now))
    }

    pub fn is_over(&self) -> bool {
        self.stage == Stage::Over
    }

    fn passes_until(&self, side: Side) -> Option<Until> {
        let until = match (self.stage, side) {
            (Stage::Cutting(_, until), Side::App) => until,
            _ if self.is_in_doubt => return None,
            (Stage::Open, _) | (Stage::Finishing(_), Side::Client) => Until::End,
            (Stage::Finishing(_), Side::App) => Until::BetweenMessages,
            (Stage::AwaitingAnswer(_), Side::Client) => Until::AfterClose,
            _ => return None,
        };
        let frames = match side {
            Side::Client => &self.from_client.frames,
            Side::App => &self.from_app.frames,
        };
        (!frames.is_at(until)).then_some(until)
    }

    /// `None` if the read has to be made again.
    fn pass(
        &mut self,
        side: Side,
        source: &mut impl Source,
        until: Until,
        now: Time,
    ) -> Option<Read> {
        let Some(bytes) = source.receive() else {
            return Some(Read::Nothing);
        };
        match self.direction(side).frames.follow(bytes, until) {
            Ok(passed) => Some(Read::Bytes(passed.len())),
            Err(BadFrame) => {
                self.close(Ending::BadFrame, now);
                None
            }
        }
    }

    /// Closing with the client's bytes unread would reset the connection, and it could lose our close.
    fn skip_to_answer(&mut self, source: &mut impl Source) -> Read {
        let frames = &mut self.from_client.frames;
        while !frames.is_at(Until::AfterClose) {
            let Some(bytes) = source.receive() else {
                return Read::Nothing;
            };
            self.skipped += bytes.len();
            if self.skipped > MOST_SKIPPED || frames.follow(bytes, Until::AfterClose).is_err() {
                return Read::Paused;
            }
        }
        // The client's own close may have crossed ours, which nginx has yet to take.
        match self.from_app.close.is_empty() {
            true => Read::End,
            false => Read::Paused,
        }
    }

    fn close(&mut self, ending: Ending, now: Time) {
        self.close_towards_client(ending);
        (self.from_client).queue_close(close_frame(GOING_AWAY, ending.reason(), Some(self.mask)));
        self.enter(Stage::Closed, now + CLOSE_PATIENCE);
    }

    fn close_towards_client(&mut self, ending: Ending) {
        if let Some(code) = ending.close_code() {
            (self.from_app).queue_close(close_frame(code, ending.reason(), None));
            self.from_app.frames.has_close = true;
        }
    }

    fn enter(&mut self, stage: Stage, deadline: Time) {
        (self.stage, self.deadline, self.has_changed) = (stage, Some(deadline), true);
    }

    fn direction(&mut self, side: Side) -> &mut Direction {
        match side {
            Side::Client => &mut self.from_client,
            Side::App => &mut self.from_app,
        }
    }
}
