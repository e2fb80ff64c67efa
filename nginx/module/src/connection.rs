//! Ends an answer that is still being sent when its session ends: a WebSocket, an event stream or a download.

use vestibule_client::websocket::{Read, Side, Source, WebSocket};
use vestibule_common::channel::{Id, Standing};

use crate::{
    sys::{self, Alarm, Request, Result, Then},
    worker,
};

pub struct OpenAnswer {
    watch: Id,
    kind: Kind,
}

enum Kind {
    /// The alarm marks the deadlines of its close.
    WebSocket(Box<WebSocket>, Alarm),
    EventStream,
    Other,
}

impl Drop for OpenAnswer {
    fn drop(&mut self) {
        // A worker that has stopped has nothing left to watch.
        let _ = worker::with_client(|client, _| client.unwatch(self.watch));
    }
}

/// Call this with the head of the answer.
pub fn watch(request: &Request) -> Result<()> {
    let Some(grant) = request.state.grant.borrow().clone() else {
        return Ok(());
    };
    let is_event_stream = (request.content_type().get(..17))
        .is_some_and(|it| it.eq_ignore_ascii_case(b"text/event-stream"));
    let reconnects = is_event_stream || request.is_upgraded();
    let watch =
        worker::with_client(|client, now| client.watch(request.handle(), grant, reconnects, now))?;
    let Some(watch) = watch else {
        return Ok(());
    };
    let kind = if let Some([from_client, from_app]) = request.intercept_reads() {
        let socket = WebSocket::new(from_client, from_app, rand::random(), sys::now());
        let handle = request.handle();
        let alarm = Alarm::new(move || handle.visit(|request| change(request, |_| {})));
        Kind::WebSocket(Box::new(socket), alarm)
    } else if is_event_stream {
        // Or nginx holds events back until its buffer is full.
        request.turn_buffering_off();
        Kind::EventStream
    } else {
        Kind::Other
    };
    (request.state.open_answer).replace(Some(OpenAnswer { watch, kind }));
    Ok(())
}

pub fn hear(request: &Request, standing: Standing) -> Then {
    let then = match (
        request
            .state
            .open_answer
            .borrow()
            .as_ref()
            .map(|it| &it.kind),
        standing,
    ) {
        (Some(Kind::WebSocket(..)), _) => None,
        // An event stream may end anywhere: its client drops half an event, and reconnects.
        (Some(Kind::EventStream), Standing::Ends(_)) => Some(Then::EndAnswer),
        // An answer that was cut short must not look whole.
        (Some(Kind::Other), Standing::Ends(_)) => Some(Then::Cut),
        _ => Some(Then::Nothing),
    };
    then.unwrap_or_else(|| change(request, |socket| socket.hear(standing, sys::now())))
}

/// Stands in for each of nginx's reads from a WebSocket.
pub fn read(request: &Request, side: Side, source: &mut impl Source) -> (Read, Then) {
    let mut read = Read::End;
    let then = change(request, |socket| {
        read = socket.read(side, source, sys::now())
    });
    (read, then)
}

/// Runs `change` on the WebSocket, and does what follows from it.
fn change(request: &Request, change: impl FnOnce(&mut WebSocket)) -> Then {
    let mut open_answer = request.state.open_answer.borrow_mut();
    let Some(OpenAnswer {
        watch,
        kind: Kind::WebSocket(socket, alarm),
    }) = open_answer.as_mut()
    else {
        return Then::Cut;
    };
    let now = sys::now();
    change(socket);
    socket.advance(now);
    if socket.take_activity() {
        let _ = worker::with_client(|client, now| client.note_activity(*watch, now));
    }
    if let Some(wait) = socket.wait(now) {
        alarm.ring_after(wait);
    }
    match (socket.take_change(), socket.is_over()) {
        (true, true) => Then::Cut,
        (true, false) => Then::ReadAgain,
        (false, _) => Then::Nothing,
    }
}
