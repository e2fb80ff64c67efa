//! Follows the frames in one direction of a WebSocket, by their headers alone.

use std::io::Cursor;

use tungstenite::protocol::{
    CloseFrame,
    frame::{
        Frame, FrameHeader,
        coding::{Control, OpCode},
    },
};

const LONGEST_HEADER: usize = 14;

/// A place in the stream at which to stop.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Until {
    /// The end of the stream.
    End,
    BetweenMessages,
    /// A close frame is allowed here too, and cancels a message that has more fragments to come.
    BetweenFrames,
    AfterClose,
}

#[derive(Debug, PartialEq)]
pub struct BadFrame;

#[derive(Clone, Default)]
pub struct Frames {
    /// The beginning of a header whose end has yet to arrive.
    header: Vec<u8>,
    /// What is left of the current frame's payload.
    payload: u64,
    is_data: bool,
    awaits_fragment: bool,
    /// Whether a close frame has begun.
    pub has_close: bool,
    /// Whether some of a data frame has passed since this was reset.
    pub saw_data: bool,
}

impl Frames {
    pub fn is_at(&self, place: Until) -> bool {
        let is_between_frames = self.payload == 0 && self.header.is_empty();
        match place {
            Until::End => false,
            Until::BetweenMessages => {
                is_between_frames && (self.has_close || !self.awaits_fragment)
            }
            Until::BetweenFrames => is_between_frames,
            Until::AfterClose => is_between_frames && self.has_close,
        }
    }

    /// Follows `bytes` as far as `until`, and gives the part that lies before it.
    pub fn follow<'a>(&mut self, bytes: &'a [u8], until: Until) -> Result<&'a [u8], BadFrame> {
        let mut rest = bytes;
        while !rest.is_empty() && !self.is_at(until) {
            let used = match self.payload {
                0 => self.follow_header(rest)?,
                _ => self.follow_payload(rest),
            };
            rest = rest.get(used..).unwrap_or_default();
        }
        Ok(bytes.get(..bytes.len() - rest.len()).unwrap_or_default())
    }

    fn follow_header(&mut self, bytes: &[u8]) -> Result<usize, BadFrame> {
        let had = self.header.len();
        self.header.extend(bytes.iter().take(LONGEST_HEADER - had));
        let mut cursor = Cursor::new(&self.header);
        let Some((header, length)) = FrameHeader::parse(&mut cursor).map_err(|_| BadFrame)? else {
            return Ok(self.header.len() - had);
        };
        let used = cursor.position() as usize - had;
        self.header.clear();
        self.payload = length;
        self.is_data = matches!(header.opcode, OpCode::Data(_));
        if self.is_data {
            self.awaits_fragment = !header.is_final;
        }
        self.saw_data |= self.is_data;
        self.has_close |= header.opcode == OpCode::Control(Control::Close);
        Ok(used)
    }

    fn follow_payload(&mut self, bytes: &[u8]) -> usize {
        let used = self.payload.min(bytes.len() as u64);
        self.payload -= used;
        self.saw_data |= self.is_data;
        used as usize
    }
}

/// A frame towards the app must have a mask, and one towards the client must not.
pub fn close_frame(code: u16, reason: &'static str, mask: Option<[u8; 4]>) -> Vec<u8> {
    let mut frame = Frame::close(Some(CloseFrame {
        code: code.into(),
        reason: reason.into(),
    }));
    frame.header_mut().mask = mask;
    let mut bytes = Vec::new();
    // Writing to memory does not fail.
    let _ = frame.format(&mut bytes);
    bytes
}

#[cfg(test)]
mod tests {
    use proptest::{collection::vec, prelude::*, sample::Index};
    use tungstenite::protocol::frame::coding::Data;

    use super::*;

    fn encoded(mut frame: Frame, is_masked: bool) -> Vec<u8> {
        frame.header_mut().mask = is_masked.then_some([1, 2, 3, 4]);
        let mut bytes = Vec::new();
        frame.format(&mut bytes).unwrap();
        bytes
    }

    /// In fragments with each form of length, and pings between them.
    fn message() -> impl Strategy<Value = Vec<u8>> {
        let length = prop::sample::select(&[0, 1, 125, 126, 300, 65_535, 65_536]);
        (vec((length, any::<bool>()), 1..4), any::<bool>()).prop_map(|(fragments, is_masked)| {
            let mut bytes = Vec::new();
            for (at, &(length, after_ping)) in fragments.iter().enumerate() {
                if at > 0 && after_ping {
                    bytes.extend(encoded(Frame::ping("?"), is_masked));
                }
                let kind = if at == 0 {
                    Data::Binary
                } else {
                    Data::Continue
                };
                let is_last = at + 1 == fragments.len();
                let frame = Frame::message(vec![0x88; length], OpCode::Data(kind), is_last);
                bytes.extend(encoded(frame, is_masked));
            }
            bytes
        })
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn it_stops_at_the_end_of_the_current_message_however_the_bytes_arrive(
            messages in vec(message(), 1..4),
            cut: Index,
            chunk in prop::sample::select(&[1, 3, 14, 1000, 1 << 20]),
        ) {
            let stream = messages.concat();
            let (before, after) = stream.split_at(cut.index(stream.len()));
            let (mut frames, mut passed) = (Frames::default(), 0);
            for (part, until) in [(before, Until::End), (after, Until::BetweenMessages)] {
                for bytes in part.chunks(chunk) {
                    passed += frames.follow(bytes, until).unwrap().len();
                }
            }
            let mut ends = (0..=messages.len()).map(|count| messages[..count].concat().len());
            prop_assert_eq!(Some(passed), ends.find(|&end| end >= before.len()));
            prop_assert!(!frames.has_close);
        }
    }

    #[test]
    fn only_data_frames_are_data() {
        let mut frames = Frames::default();
        let close = close_frame(1000, "", Some([9; 4]));
        let control = [
            encoded(Frame::ping("a"), true),
            encoded(Frame::pong("b"), true),
            close,
        ];
        frames.follow(&control.concat(), Until::End).unwrap();
        assert!(!frames.saw_data && frames.is_at(Until::AfterClose));
        frames.follow(&[0x81, 0x00], Until::End).unwrap();
        assert!(frames.saw_data);
        assert_eq!(frames.follow(&[0x83, 0x00], Until::End), Err(BadFrame));
    }
}
