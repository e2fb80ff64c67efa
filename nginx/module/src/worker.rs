//! A worker's client, and its connection to the service.
//!
//! A request only changes the client. Its events are carried out later, from nginx's event loop, so no
//! request is resumed from inside another, and the questions of one round share one write.

use std::cell::RefCell;

use vestibule_client::{
    Time,
    client::{ChannelFault, Client, Event, TICK, upgrade_request},
};

use crate::{
    arrival, check, connection,
    sys::{self, Address, Alarm, EventLoop, Fault, Handle, Result, Socket, Upstream},
};

struct Worker {
    client: Client<Handle>,
    upstream: Upstream,
    socket: Option<Socket>,
    /// With what it has yet to send.
    probe: Option<(Socket, Vec<u8>)>,
    /// The instance that was tried last, for the log.
    instance: String,
    tick: Alarm,
    work: Alarm,
    is_exiting: bool,
}

thread_local! {
    static WORKER: RefCell<Option<Worker>> = const { RefCell::new(None) };
}

pub fn start(number: usize, upstream: Upstream) {
    let worker = Worker {
        client: Client::new(number),
        upstream,
        socket: None,
        probe: None,
        instance: String::new(),
        tick: Alarm::new(tick),
        work: Alarm::new(work),
        is_exiting: false,
    };
    worker.tick.ring_after(Time::ZERO);
    WORKER.set(Some(worker));
}

pub fn stop() {
    WORKER.take();
}

pub fn with_client<T>(call: impl FnOnce(&mut Client<Handle>, Time) -> T) -> Result<T> {
    with_worker(|worker| {
        let result = call(&mut worker.client, sys::now());
        if worker.client.has_work() {
            worker.work.ring_soon();
        }
        result
    })
    .ok_or(Fault::OutOfOrder)
}

fn with_worker<T>(call: impl FnOnce(&mut Worker) -> T) -> Option<T> {
    WORKER.with_borrow_mut(|worker| worker.as_mut().map(call))
}

fn tick(event_loop: &EventLoop) {
    with_worker(|worker| {
        worker.tick.ring_after(TICK);
        worker.is_exiting = sys::is_exiting();
        // What has arrived counts before any deadline does.
        worker.read();
        worker.client.tick(sys::now(), worker.is_exiting);
    });
    work(event_loop);
}

/// Also runs whenever the socket is ready.
pub fn work(event_loop: &EventLoop) {
    while let Some(event) = with_worker(Worker::next_event).flatten() {
        match event {
            Event::Connect => connect(event_loop),
            Event::Probe(index) => probe(event_loop, index),
            Event::Disconnect(fault) => _ = with_worker(|worker| worker.disconnect(fault)),
            Event::Greeted(request) => request.visit(event_loop, arrival::greeted),
            Event::Answered(request, verdict) => {
                request.visit(event_loop, |it| check::answered(it, verdict))
            }
            Event::Standing(request, standing) => {
                request.visit(event_loop, |it| connection::hear(it, standing))
            }
        }
    }
}

/// Connecting may free requests, which then need the worker. So it is not borrowed meanwhile.
fn connect(event_loop: &EventLoop) {
    let address = with_worker(Worker::choose_instance).flatten();
    let socket = address.map(|address| Socket::connect(event_loop, &address));
    with_worker(|worker| match socket {
        Some(Ok(socket)) => worker.socket = Some(socket),
        Some(Err(error)) => worker.lose(error),
        None => worker.lose("the upstream has no server that is up"),
    });
}

fn probe(event_loop: &EventLoop, index: usize) {
    let address = with_worker(|worker| worker.upstream.addresses().0.into_iter().nth(index));
    let socket = address
        .flatten()
        .and_then(|it| Socket::connect(event_loop, &it).ok());
    with_worker(|worker| worker.probe = socket.map(|socket| (socket, upgrade_request())));
}

impl Worker {
    fn next_event(&mut self) -> Option<Event<Handle>> {
        self.client.next_event().or_else(|| {
            self.read();
            self.write();
            self.go_on_probing();
            // A worker that is told to exit first gets its answers, and reports its users' activity.
            self.tick
                .hold_up_exit(!self.is_exiting || self.client.is_busy());
            self.client.next_event()
        })
    }

    fn choose_instance(&mut self) -> Option<Address> {
        let (primaries, backups) = self.upstream.addresses();
        let index = self
            .client
            .choose_instance(primaries.len(), backups.len())?;
        let address = primaries.into_iter().chain(backups).nth(index)?;
        self.instance.clone_from(&address.name);
        Some(address)
    }

    fn go_on_probing(&mut self) {
        if let Some((socket, request)) = &mut self.probe {
            let mut answer = Vec::new();
            let outcome = socket
                .write(request)
                .and_then(|()| socket.read(&mut answer));
            if outcome.is_err() || !answer.is_empty() {
                self.client.probed(&answer);
                self.probe = None;
            }
        }
    }

    fn disconnect(&mut self, news: Option<ChannelFault>) {
        self.socket = None;
        if let Some(fault) = news {
            sys::log_error(&format!(
                "vestibule: no connection to {}: {fault}",
                self.instance
            ));
        }
    }

    fn read(&mut self) {
        let mut bytes = Vec::new();
        let read = self.socket.as_mut().map(|socket| socket.read(&mut bytes));
        if !bytes.is_empty() && !self.client.receive(&bytes, sys::now()) {
            self.socket = None;
        } else if let Some(Err(error)) = read {
            self.lose(error);
        }
    }

    fn write(&mut self) {
        let written = self
            .socket
            .as_mut()
            .map(|it| it.write(self.client.output()));
        if let Some(Err(error)) = written {
            self.lose(error);
        }
    }

    fn lose(&mut self, cause: impl ToString) {
        self.socket = None;
        (self.client).lose(ChannelFault::Io(cause.to_string()), sys::now());
    }
}
