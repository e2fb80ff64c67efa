//! Ends an answer that is still being sent when its session ends: a WebSocket, an event stream or a download.

use vestibule_client::{
    reply::Refusal,
    websocket::{Read, Side, Source, WebSocket},
};
use vestibule_common::{
    channel::{Id, Rejection, Standing},
    ending::Ending,
};

use crate::{
    pages, response,
    sys::{self, Alarm, Request, Result, Then},
    worker,
};

const EVENT_STREAM: &[u8] = b"text/event-stream";

pub struct OpenResponse {
    watch: Id,
    kind: Kind,
}

enum Kind {
    /// The app has yet to begin its answer, as with a long poll.
    Awaited,
    /// The alarm marks the deadlines of its close.
    WebSocket(Box<WebSocket>, Alarm),
    EventStream,
    Other,
}

impl Drop for OpenResponse {
    fn drop(&mut self) {
        // A worker that has stopped has nothing left to watch.
        let _ = worker::with_client(|client, _| client.unwatch(self.watch));
    }
}

/// Call this before the request goes to its app. What merely writes is left to get its answer, since
/// it may be the very request that ends the session.
pub fn watch_request(request: &Request) -> Result<()> {
    let may_wait = *request.method() == *b"GET" || wants_a_stream(request);
    let watch = may_wait
        .then(|| begin_watch(request, false))
        .transpose()?
        .flatten();
    let open_response = watch.map(|watch| OpenResponse {
        watch,
        kind: Kind::Awaited,
    });
    request.state.open_response.replace(open_response);
    Ok(())
}

/// Call this with the head of the answer.
pub fn watch_response(request: &Request) -> Result<()> {
    let content_type = request.content_type();
    let is_event_stream = content_type
        .get(..EVENT_STREAM.len())
        .is_some_and(|it| it.eq_ignore_ascii_case(EVENT_STREAM));
    let reconnects = is_event_stream || request.is_upgraded();
    if let Some(OpenResponse {
        kind: kind @ Kind::Awaited,
        ..
    }) = &mut *request.state.open_response.borrow_mut()
        && !reconnects
    {
        *kind = Kind::Other;
        return Ok(());
    }
    let Some(watch) = begin_watch(request, reconnects)? else {
        request.state.open_response.take();
        return Ok(());
    };
    let kind = if let Some([from_client, from_app]) = request.intercept_reads() {
        let socket = WebSocket::new(from_client, from_app, rand::random(), sys::now());
        let handle = request.handle();
        let alarm = Alarm::new(move |event_loop| {
            handle.visit(event_loop, |request| change(request, |_| {}))
        });
        Kind::WebSocket(Box::new(socket), alarm)
    } else if is_event_stream {
        // Or nginx holds events back until its buffer is full.
        request.turn_buffering_off();
        Kind::EventStream
    } else {
        Kind::Other
    };
    (request.state.open_response).replace(Some(OpenResponse { watch, kind }));
    Ok(())
}

fn begin_watch(request: &Request, reconnects: bool) -> Result<Option<Id>> {
    let Some(grant) = request.state.grant.borrow().clone() else {
        return Ok(None);
    };
    worker::with_client(|client, now| client.watch(request.handle(), grant, reconnects, now))
}

fn wants_a_stream(request: &Request) -> bool {
    let accept = request.sent_header("accept");
    accept.is_some_and(|it| it.windows(EVENT_STREAM.len()).any(|it| it == EVENT_STREAM))
        || !request.get(request.variables.upgrade).is_empty()
}

pub fn hear(request: &Request, standing: Standing) -> Then {
    let open_response = request.state.open_response.borrow();
    match (open_response.as_ref().map(|it| &it.kind), standing) {
        (Some(Kind::WebSocket(..)), _) => {
            drop(open_response);
            change(request, |socket| socket.hear(standing, sys::now()))
        }
        (Some(Kind::Awaited), Standing::Ends(ending)) => {
            // The watch is over, so an answer that comes after all needs a new one.
            drop(open_response);
            request.state.open_response.take();
            stop_waiting(request, ending)
        }
        // An event stream may end anywhere: its client drops half an event, and reconnects.
        (Some(Kind::EventStream), Standing::Ends(_)) => Then::EndResponse,
        // An answer that was cut short must not look whole.
        (Some(Kind::Other), Standing::Ends(_)) => Then::Abort,
        _ => Then::Nothing,
    }
}

/// A client that wants a stream tries again by itself. Any other is spared all but a logout.
fn stop_waiting(request: &Request, ending: Ending) -> Then {
    let rejection = match ending {
        Ending::SessionEnded => Rejection::Challenge(None),
        _ if wants_a_stream(request) => Rejection::Unavailable,
        _ => return Then::Nothing,
    };
    match pages::visit(request).refusal(&rejection) {
        Refusal::Reply(reply) => Then::Reply(response::own(request, reply)),
        Refusal::Page(_) => Then::Abort,
    }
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
    let mut open_response = request.state.open_response.borrow_mut();
    let Some(OpenResponse {
        watch,
        kind: Kind::WebSocket(socket, alarm),
    }) = open_response.as_mut()
    else {
        return Then::Abort;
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
        (true, true) => Then::Abort,
        (true, false) => Then::ReadAgain,
        (false, _) => Then::Nothing,
    }
}
