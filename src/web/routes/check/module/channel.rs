//! One worker's channel, from the greeting to its close.

use std::{collections::HashMap, io, sync::Arc};

use actix_web::rt;
use futures_util::FutureExt;
use tokio::{
    io::{AsyncRead, AsyncReadExt},
    sync::broadcast::{Receiver, error::TryRecvError},
    time::{Instant, timeout_at},
};
use tokio_util::task::AbortOnDropHandle;
use vestibule_common::channel::{
    BadMessage, Id, LONGEST_MESSAGE, SiteFacts, ToModule, ToService, decode, take_body,
};

use super::{
    answer::{answer, session_tag},
    outbox::{Outbox, SILENCE},
    ticket::ModuleTicket,
    watch::watch,
};
use crate::{
    auth::{FeedItem, session::Sessions},
    infra::{clock, config::Site, metrics::Metrics},
    web::{
        relay::{Relay, app::Stream},
        service::ServiceHandle,
        socket::linger,
    },
};

struct Channel {
    service: ServiceHandle,
    outbox: Outbox,
    feed: Receiver<FeedItem>,
    watches: HashMap<Id, AbortOnDropHandle<()>>,
}

/// When the instance stops, it answers the questions that it has read. The module takes the others
/// to the next instance, so none is counted twice.
pub async fn serve(mut stream: Stream, service: ServiceHandle) {
    let (reader, writer) = tokio::io::split(&mut stream);
    let (outbox, writing) = Outbox::new(writer);
    let channel = Channel {
        feed: service.part::<Arc<Sessions>>().revocations.feed.subscribe(),
        service,
        outbox,
        watches: HashMap::new(),
    };
    match tokio::try_join!(channel.run(reader), async { Ok(writing.await?) }) {
        Ok(_) => linger(stream).await,
        // A worker that exits may well reset its connection.
        Err(error) if error.is::<io::Error>() => {
            tracing::debug!(%error, "an nginx worker has gone")
        }
        Err(error) => tracing::warn!(%error, "an nginx worker's channel broke"),
    }
}

impl Channel {
    async fn run(mut self, mut reader: impl AsyncRead + Unpin) -> anyhow::Result<()> {
        let site = self.service.part::<Site>();
        self.outbox.send(&ToModule::Greeting(SiteFacts {
            prefix: site.prefix.as_str().into(),
            login_host: site.host().into(),
            has_ports: site.has_ports(),
            is_https: site.is_https(),
        }));
        let relay = self.service.part::<Arc<Relay>>().clone();
        let (mut input, mut deadline) = (Vec::with_capacity(64 * 1024), Instant::now() + SILENCE);
        loop {
            tokio::select! {
                biased;
                () = relay.stopping() => break,
                item = self.feed.recv() => self.pass_on(item.ok()),
                is_open = timeout_at(deadline, read_all(&mut reader, &mut input)) => {
                    let is_open = is_open?;
                    self.take_messages(&mut input, is_open)?;
                    if !is_open {
                        break;
                    }
                    deadline = Instant::now() + SILENCE;
                }
            }
        }
        // No revocation will follow.
        self.outbox.send(&ToModule::Revoked(None));
        Ok(())
    }

    /// `None` if items were missed.
    fn pass_on(&self, item: Option<FeedItem>) {
        match item.unwrap_or(FeedItem::Revoked(None)) {
            FeedItem::Revoked(key) => self.outbox.send(&ToModule::Revoked(key.map(session_tag))),
            FeedItem::Barrier(barrier) => self.outbox.release(barrier),
        }
    }

    fn take_messages(&mut self, input: &mut Vec<u8>, is_open: bool) -> Result<(), BadMessage> {
        let mut rest = input.as_slice();
        while let Some(body) = take_body(&mut rest)? {
            self.handle(body, is_open)?;
        }
        input.drain(..input.len() - rest.len());
        Ok(())
    }

    fn handle(&mut self, body: &[u8], is_open: bool) -> Result<(), BadMessage> {
        let (service, outbox) = (self.service.clone(), self.outbox.clone());
        match decode(body)? {
            // The worker has taken its question elsewhere, and a quota would count it twice.
            ToService::Ask(..) if !is_open => {}
            ToService::Ask(..) => {
                // The question borrows from the bytes, so the task reads it from a copy of its own.
                let body = body.to_vec();
                rt::spawn(async move {
                    if let Ok(ToService::Ask(id, question)) = decode(&body) {
                        answer(id, question, &service, &outbox).await;
                    }
                });
            }
            ToService::Ping { cache_hits } => {
                (service.part::<Metrics>().verifications_allowed).inc_by(cache_hits);
                self.send_heartbeat();
            }
            ToService::Used { ticket, ago } => {
                let ticket = ModuleTicket::open(ticket, &service);
                let session = ticket.as_ref().and_then(ModuleTicket::own_session);
                if let Some((id, at)) = session.zip(clock::now().checked_sub(ago)) {
                    service.part::<Arc<Sessions>>().note_activity(id, at);
                }
            }
            ToService::Watch {
                id,
                ticket,
                reconnects,
            } => {
                let ticket = ModuleTicket::open(ticket, &service);
                let task = rt::spawn(watch(id, ticket, reconnects, service, outbox));
                self.watches.insert(id, AbortOnDropHandle::new(task));
            }
            ToService::Unwatch(id) => drop(self.watches.remove(&id)),
        }
        Ok(())
    }

    /// Every revocation that the listener's heartbeat stands for goes first.
    fn send_heartbeat(&mut self) {
        let revocations = &self.service.part::<Arc<Sessions>>().revocations;
        let vouches_for = revocations.vouches_for(clock::now());
        loop {
            match self.feed.try_recv() {
                Ok(item) => self.pass_on(Some(item)),
                Err(TryRecvError::Lagged(_)) => self.pass_on(None),
                Err(TryRecvError::Empty | TryRecvError::Closed) => break,
            }
        }
        self.outbox.send(&ToModule::Heartbeat(vouches_for));
    }
}

/// Waits for bytes, and reads all that has arrived. Gives false if the connection has closed behind them.
async fn read_all(reader: &mut (impl AsyncRead + Unpin), input: &mut Vec<u8>) -> bool {
    let mut read = Some(reader.read_buf(input).await);
    while matches!(read, Some(Ok(1..))) && input.len() < LONGEST_MESSAGE {
        read = reader.read_buf(input).now_or_never();
    }
    !matches!(read, Some(Ok(0) | Err(_)))
}

#[cfg(test)]
mod tests {
    use tokio::io::{AsyncWriteExt, duplex};

    use super::*;

    #[tokio::test]
    async fn a_close_behind_the_bytes_is_known_before_they_are_acted_on() {
        let ((mut worker, mut ours), mut input) = (duplex(64), Vec::new());
        worker.write_all(b"first").await.unwrap();
        assert!(read_all(&mut ours, &mut input).await);
        worker.write_all(b" late").await.unwrap();
        drop(worker);
        assert!(!read_all(&mut ours, &mut input).await);
        assert_eq!(input, b"first late");
    }
}
