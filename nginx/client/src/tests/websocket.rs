//! What each side of a WebSocket gets when it is paused or closed.

use proptest::{collection::vec, prelude::*};
use vestibule_common::{
    channel::Standing,
    ending::{Ending, GOING_AWAY},
    frames::{Frames, Until, close_frame},
    seeded,
};

use super::{SECOND, Time};
use crate::websocket::{Read, Side, Source, WebSocket};

const MASK: [u8; 4] = [1, 2, 3, 4];
const MESSAGE: &[u8] = b"\x81\x02hi";
const ANSWER: &[u8] = b"\x88\x00";

/// One direction, which nginx reads three bytes at a time.
#[derive(Default)]
struct Pipe {
    sent: Vec<u8>,
    buffer: Vec<u8>,
    passed: Vec<u8>,
    has_ended: bool,
}

impl Source for Pipe {
    fn receive(&mut self) -> Option<&[u8]> {
        self.buffer = self.sent.drain(..self.sent.len().min(3)).collect();
        Some(&self.buffer[..]).filter(|it| !it.is_empty())
    }

    fn substitute(&mut self, bytes: &[u8]) -> usize {
        self.buffer = bytes.iter().copied().take(3).collect();
        self.buffer.len()
    }
}

struct Tunnel {
    socket: WebSocket,
    from_client: Pipe,
    from_app: Pipe,
    now: Time,
}

impl Tunnel {
    fn open() -> Self {
        let mut tunnel = Self {
            socket: WebSocket::new(&[], &[], MASK, Time::ZERO),
            from_client: Pipe::default(),
            from_app: Pipe::default(),
            now: Time::ZERO,
        };
        tunnel.hear(Standing::Confirmed);
        tunnel
    }

    fn hear(&mut self, standing: Standing) {
        self.socket.hear(standing, self.now);
        self.send(&[], &[]);
    }

    fn wait(&mut self, seconds: u32) {
        for _ in 0..seconds {
            self.now += SECOND;
            self.socket.advance(self.now);
            self.send(&[], &[]);
        }
    }

    fn send(&mut self, from_client: &[u8], from_app: &[u8]) {
        self.from_client.sent.extend(from_client);
        self.from_app.sent.extend(from_app);
        loop {
            for (side, pipe) in [
                (Side::Client, &mut self.from_client),
                (Side::App, &mut self.from_app),
            ] {
                loop {
                    match self.socket.read(side, pipe, self.now) {
                        Read::Bytes(length @ 1..) => pipe.passed.extend(&pipe.buffer[..length]),
                        Read::Bytes(0) => panic!("nginx would take this for the end"),
                        other => break pipe.has_ended |= other == Read::End,
                    }
                }
            }
            if !self.socket.take_change() {
                return;
            }
        }
    }
}

fn closes(ending: Ending) -> (Vec<u8>, Vec<u8>) {
    let to_app = close_frame(GOING_AWAY, ending.reason(), Some(MASK));
    (
        to_app,
        close_frame(ending.close_code().unwrap(), ending.reason(), None),
    )
}

#[test]
fn nothing_passes_while_there_is_doubt_and_nothing_is_lost() {
    let mut tunnel = Tunnel::open();
    tunnel.hear(Standing::InDoubt);
    tunnel.send(MESSAGE, MESSAGE);
    assert!(tunnel.from_client.passed.is_empty() && tunnel.from_app.passed.is_empty());
    tunnel.hear(Standing::Confirmed);
    assert_eq!(
        [tunnel.from_client.passed, tunnel.from_app.passed],
        [MESSAGE; 2]
    );
    assert!(tunnel.socket.take_activity());
}

#[test]
fn after_a_logout_the_client_gets_the_rest_of_its_message_and_the_app_nothing() {
    let (mut tunnel, (to_app, to_client)) = (Tunnel::open(), closes(Ending::SessionEnded));
    tunnel.send(&[], &MESSAGE[..3]);
    tunnel.hear(Standing::Ends(Ending::SessionEnded));
    tunnel.send(MESSAGE, &[&MESSAGE[3..], MESSAGE].concat());
    assert_eq!(tunnel.from_app.passed, [MESSAGE, &to_client].concat());
    assert!(!tunnel.from_client.has_ended);
    tunnel.send(ANSWER, &[]);
    assert_eq!(
        (tunnel.from_client.passed, tunnel.from_client.has_ended),
        (to_app, true)
    );
}

#[test]
fn at_a_routine_ending_all_that_the_client_sent_before_its_answer_arrives() {
    let mut tunnel = Tunnel::open();
    tunnel.hear(Standing::Ends(Ending::TokenExpiring));
    tunnel.send(&[MESSAGE, ANSWER, MESSAGE].concat(), MESSAGE);
    assert_eq!(tunnel.from_app.passed, closes(Ending::TokenExpiring).1);
    assert_eq!(tunnel.from_client.passed, [MESSAGE, ANSWER].concat());
    assert!(tunnel.from_client.has_ended);
}

#[test]
fn bytes_that_are_no_frame_close_it() {
    let mut tunnel = Tunnel::open();
    tunnel.send(b"\x83\x00", &[]);
    assert_eq!(tunnel.from_app.passed, closes(Ending::BadFrame).1);
    assert!(tunnel.from_client.passed.is_empty());
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn wherever_it_ends_no_frame_is_broken_and_it_is_over_in_time(
        pieces in vec(prop::sample::select(&[MESSAGE, b"\x01\x01a\x89\x00\x80\x01b", b"\x82\x00"][..]), 1..5),
        (client_cut, app_cut, app_stall) in (0..20_usize, 0..20_usize, 0..30_usize),
        was_routine: bool,
    ) {
        let (mut tunnel, stream) = (Tunnel::open(), pieces.concat());
        let [client_cut, app_cut, app_stall] = [client_cut, app_cut, app_cut + app_stall].map(|it| it.min(stream.len()));
        tunnel.send(&stream[..client_cut], &stream[..app_cut]);
        if was_routine {
            tunnel.hear(Standing::Ends(Ending::TokenExpiring));
        }
        tunnel.hear(Standing::Ends(Ending::SessionEnded));
        tunnel.send(&stream[client_cut..], &stream[app_cut..app_stall]);
        tunnel.wait(3);
        prop_assert!(tunnel.socket.is_over());

        let after_the_end = &tunnel.from_client.passed[client_cut..];
        prop_assert!(after_the_end.is_empty() || after_the_end == closes(Ending::SessionEnded).0);
        let mut frames = Frames::default();
        prop_assert_eq!(frames.follow(&tunnel.from_app.passed, Until::AfterClose), Ok(&tunnel.from_app.passed[..]));
        prop_assert!(frames.is_at(Until::AfterClose) || tunnel.from_app.passed == stream[..app_stall]);
    }
}
