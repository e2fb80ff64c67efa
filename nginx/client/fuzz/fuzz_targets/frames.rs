//! However a WebSocket's bytes are split, they pass unchanged, stop with the session, and end in
//! a close frame that breaks no other frame.

#![no_main]

use std::time::Duration;

use arbitrary::Arbitrary;
use libfuzzer_sys::fuzz_target;
use vestibule_client::websocket::{Read, Side, Source, WebSocket};
use vestibule_common::{channel::Standing, ending::Ending};

#[derive(Debug, Arbitrary)]
enum Step {
    Read { from_client: bool, room: u8 },
    Wait { tenths: u8 },
    Confirm,
    Doubt,
    Logout,
    Shutdown,
}

#[derive(Debug, Arbitrary)]
struct Input<'a> {
    client: &'a [u8],
    app: &'a [u8],
    steps: Vec<Step>,
}

/// One side's connection, and what nginx has passed on of it.
#[derive(Default)]
struct Peer<'a> {
    sent: &'a [u8],
    received: usize,
    room: usize,
    buffer: Vec<u8>,
    is_substituted: bool,
    passed: Vec<u8>,
    close: Vec<u8>,
}

impl Source for Peer<'_> {
    fn receive(&mut self) -> Option<&[u8]> {
        let rest = &self.sent[self.received..];
        (self.buffer, self.is_substituted) = (rest[..self.room.min(rest.len())].into(), false);
        self.received += self.buffer.len();
        (!self.buffer.is_empty()).then_some(&self.buffer)
    }

    fn substitute(&mut self, bytes: &[u8]) -> usize {
        (self.buffer, self.is_substituted) = (bytes[..self.room.min(bytes.len())].into(), true);
        self.buffer.len()
    }
}

/// The opcodes, if the bytes are whole frames. It shares no code with the module.
fn opcodes(mut bytes: &[u8]) -> Option<Vec<u8>> {
    let mut opcodes = Vec::new();
    while let [first, second, rest @ ..] = bytes {
        let number = |bytes: &[u8]| bytes.iter().fold(0, |sum, &it| sum << 8 | usize::from(it));
        let (length, rest) = match second & 127 {
            126 => rest
                .split_at_checked(2)
                .map(|(it, rest)| (number(it), rest))?,
            127 => rest
                .split_at_checked(8)
                .map(|(it, rest)| (number(it), rest))?,
            short => (short.into(), rest),
        };
        bytes = rest.get(usize::from(second >> 7) * 4..)?.get(length..)?;
        opcodes.push(first & 15);
    }
    bytes.is_empty().then_some(opcodes)
}

fuzz_target!(|input: Input| {
    let mut now = Duration::ZERO;
    let mut socket = WebSocket::new(&[], &[], [1, 2, 3, 4], now);
    let mut peers = [input.app, input.client].map(|sent| Peer {
        sent,
        ..Peer::default()
    });
    let (mut is_in_doubt, mut is_signed_out, mut has_ended) = (true, false, false);

    for step in input.steps {
        match step {
            Step::Read { from_client, room } => {
                let side = if from_client { Side::Client } else { Side::App };
                let peer = &mut peers[usize::from(from_client)];
                peer.room = usize::from(room) + 1;
                if let Read::Bytes(length) = socket.read(side, peer, now) {
                    assert!(length > 0, "nginx would take it for the end");
                    if peer.is_substituted {
                        peer.close.extend(&peer.buffer[..length]);
                    } else {
                        // After an ending, only the rest of the app's message may pass.
                        assert!(!(is_signed_out && from_client) && peer.close.is_empty());
                        assert!(!is_in_doubt || (has_ended && !from_client));
                        peer.passed.extend(&peer.buffer[..length]);
                    }
                }
            }
            Step::Wait { tenths } => now += Duration::from_millis(100) * tenths.into(),
            Step::Confirm | Step::Doubt => {
                is_in_doubt = matches!(step, Step::Doubt);
                let standings = [Standing::Confirmed, Standing::InDoubt];
                socket.hear(standings[usize::from(is_in_doubt)], now);
            }
            Step::Logout | Step::Shutdown => {
                let is_logout = matches!(step, Step::Logout);
                let endings = [Ending::Shutdown, Ending::SessionEnded];
                socket.hear(Standing::Ends(endings[usize::from(is_logout)]), now);
                (is_in_doubt, has_ended) = (false, true);
                is_signed_out |= is_logout;
            }
        }
        socket.advance(now);
    }

    for peer in &peers {
        assert!(peer.sent.starts_with(&peer.passed));
        if !peer.close.is_empty() {
            let before = opcodes(&peer.passed).expect("a close only between frames");
            assert!(!before.contains(&8) && peer.close[0] == 0x88);
            assert!(opcodes(&peer.close).is_none_or(|it| it == [8]));
        }
    }
    // Whatever either side does or leaves undone, its deadlines end the connection.
    let began = now;
    while let Some(wait) = socket.wait(now) {
        now += wait;
        socket.advance(now);
        assert!(now - began <= Duration::from_secs(if is_signed_out { 3 } else { 7 }));
    }
    assert!(socket.is_over() || !has_ended);
});
