//! One worker's channel, from the greeting to its close.

use std::{collections::HashMap, sync::Arc};

use actix_web::rt;
use tokio::{
    io::{AsyncRead, AsyncReadExt},
    sync::broadcast::{Receiver, error::TryRecvError},
    time::{Instant, timeout_at},
};
use tokio_util::task::AbortOnDropHandle;
use vestibule_common::channel::{
    BadMessage, Id, SiteFacts, ToModule, ToService, decode, take_body,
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
                // A worker that exits may well reset its connection.
                read = timeout_at(deadline, reader.read_buf(&mut input)) => match read? {
                    Ok(1..) => {
                        self.take_messages(&mut input)?;
                        deadline = Instant::now() + SILENCE;
                    }
                    Ok(0) | Err(_) => break,
                },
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

    fn take_messages(&mut self, input: &mut Vec<u8>) -> Result<(), BadMessage> {
        let mut rest = input.as_slice();
        while let Some(body) = take_body(&mut rest)? {
            self.handle(body)?;
        }
        input.drain(..input.len() - rest.len());
        Ok(())
    }

    fn handle(&mut self, body: &[u8]) -> Result<(), BadMessage> {
        let (service, outbox) = (self.service.clone(), self.outbox.clone());
        match decode(body)? {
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
