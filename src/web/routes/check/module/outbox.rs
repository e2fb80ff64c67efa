//! The messages that wait to be written to one channel.

use std::{io, time::Duration};

use tokio::{
    io::{AsyncWrite, AsyncWriteExt},
    sync::mpsc,
    time::timeout,
};
use vestibule_common::channel::{BadMessage, ToModule, encode};

use crate::auth::Barrier;

/// A worker that is silent or takes nothing for this long is gone.
pub const SILENCE: Duration = Duration::from_secs(15);
const BATCH: usize = 256;

enum Outgoing {
    Message(Vec<u8>),
    Barrier { _held: Barrier },
}

#[derive(Clone)]
pub struct Outbox(mpsc::UnboundedSender<Outgoing>);

impl Outbox {
    /// The future writes to `stream` until every clone of the outbox is dropped.
    pub fn new(
        mut stream: impl AsyncWrite + Unpin,
    ) -> (Self, impl Future<Output = io::Result<()>>) {
        let (sender, mut receiver) = mpsc::unbounded_channel();
        let writing = async move {
            let mut batch = Vec::new();
            while receiver.recv_many(&mut batch, BATCH).await > 0 {
                let messages = batch.iter().map(|outgoing| match outgoing {
                    Outgoing::Message(bytes) => bytes.as_slice(),
                    Outgoing::Barrier { .. } => &[],
                });
                let bytes = messages.collect::<Vec<_>>().concat();
                timeout(SILENCE, stream.write_all(&bytes)).await??;
                batch.clear();
            }
            Ok(())
        };
        (Self(sender), writing)
    }

    /// For a message of any length.
    pub fn try_send(&self, message: &ToModule) -> Result<(), BadMessage> {
        // Once the channel has closed, nobody waits for the message.
        let _ = self.0.send(Outgoing::Message(encode(message)?));
        Ok(())
    }

    /// For a short message.
    pub fn send(&self, message: &ToModule) {
        let _ = self.try_send(message);
    }

    /// Drops the barrier once all earlier messages are written.
    pub fn release(&self, barrier: Barrier) {
        let _ = self.0.send(Outgoing::Barrier { _held: barrier });
    }
}
