//! Moves the bytes of one direction of a WebSocket.
//!
//! A pump reads only once all that it read before is written, so a slow reader slows the writer down.
//! It reads onto the stack and keeps only what cannot be written at once, so it has no buffer when idle.

use std::{
    mem::MaybeUninit,
    pin::Pin,
    task::{Context, Poll, ready},
};

use actix_web::web::{Buf, Bytes};
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};

use super::frames::{Frames, Until};

const CHUNK: usize = 128 * 1024;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum PumpStop {
    /// At the place that was asked for, with everything written.
    There,
    SourceEnded,
    BadFrame,
}

#[derive(Default)]
pub struct Pump {
    pub frames: Frames,
    unwritten: Bytes,
}

impl Pump {
    /// A pump that begins with bytes which were read already. `None` if they are no frames.
    pub fn beginning_with(bytes: &[u8]) -> Option<Self> {
        let mut pump = Self::default();
        pump.unwritten = Bytes::copy_from_slice(pump.frames.follow(bytes, Until::End).ok()?);
        Some(pump)
    }

    /// Queues a close frame behind what was read so far, unless that would break a frame or repeat a close.
    pub fn queue_close(&mut self, frame: &[u8]) {
        if self.frames.is_at(Until::BetweenFrames)
            && !self.frames.has_close
            && let Ok(frame) = self.frames.follow(frame, Until::End)
        {
            self.unwritten = [&self.unwritten, frame].concat().into();
        }
    }

    /// A pump that goes on reading where this one has stopped, without what it has yet to write.
    pub fn fork(&self) -> Self {
        Self {
            frames: self.frames.clone(),
            unwritten: Bytes::new(),
        }
    }

    pub fn poll(
        &mut self,
        context: &mut Context,
        from: &mut (impl AsyncRead + Unpin),
        to: &mut (impl AsyncWrite + Unpin),
        until: Until,
    ) -> Poll<PumpStop> {
        let mut space = [const { MaybeUninit::uninit() }; CHUNK];
        loop {
            ready!(self.poll_unwritten(context, to));
            if self.frames.is_at(until) {
                return Poll::Ready(PumpStop::There);
            }
            let mut buffer = ReadBuf::uninit(&mut space);
            let read = ready!(Pin::new(&mut *from).poll_read(context, &mut buffer));
            if read.is_err() || buffer.filled().is_empty() {
                return Poll::Ready(PumpStop::SourceEnded);
            }
            let Ok(mut bytes) = self.frames.follow(buffer.filled(), until) else {
                return Poll::Ready(PumpStop::BadFrame);
            };
            if poll_write_all(context, to, &mut bytes).is_pending() {
                self.unwritten = Bytes::copy_from_slice(bytes);
                return Poll::Pending;
            }
        }
    }

    pub fn poll_unwritten(
        &mut self,
        context: &mut Context,
        to: &mut (impl AsyncWrite + Unpin),
    ) -> Poll<()> {
        ready!(poll_write_all(context, to, &mut self.unwritten));
        // Frees the allocation, which an emptied `Bytes` keeps.
        self.unwritten = Bytes::new();
        Poll::Ready(())
    }
}

/// Drops what a closed socket cannot take. The other direction notices the end, once it has passed
/// on that socket's last bytes.
fn poll_write_all(
    context: &mut Context,
    to: &mut (impl AsyncWrite + Unpin),
    bytes: &mut impl Buf,
) -> Poll<()> {
    while bytes.has_remaining() {
        match ready!(Pin::new(&mut *to).poll_write(context, bytes.chunk())) {
            Ok(written @ 1..) => bytes.advance(written),
            _ => break,
        }
    }
    Poll::Ready(())
}
