//! Hands the app's answer on to nginx.

use std::io;

use actix_web::{
    HttpResponse, HttpResponseBuilder,
    body::{BodyStream, SizedStream},
    http::StatusCode,
    rt,
    web::Bytes,
};
use anyhow::{Context, anyhow, ensure};
use futures_util::{StreamExt, stream};
use http_body_util::BodyExt;
use hyper::header::{CONNECTION, CONTENT_LENGTH, CONTENT_TYPE, TRANSFER_ENCODING};
use tokio::sync::{mpsc, oneshot};

use crate::web::{
    relay::{Ending, Guard, RelayRefusal, Tunnel, app::AppResponse},
    socket::Socket,
};

/// relay.conf has room for this. nginx would blame this instance for a longer one, and stop asking it.
const LONGEST_HEAD: usize = 30 * 1024;

pub async fn upgraded(
    answer: AppResponse,
    guard: Guard,
    socket: &Socket,
) -> Result<HttpResponse, RelayRefusal> {
    let response = head(&answer)?.upgrade("websocket").finish();
    let (app, greeting) = answer.upgraded().await?;
    socket.hand_over(|client| Tunnel::run(client, app, greeting, guard));
    Ok(response)
}

/// The app's side runs in a task of its own, since a client that does not read would hold up a body.
pub fn streamed(answer: AppResponse, mut guard: Guard) -> Result<HttpResponse, RelayRefusal> {
    if answer.response.status().is_informational() {
        return Err(anyhow!("it switched protocols unasked").into());
    }
    let (mut head, headers) = (head(&answer)?, answer.response.headers());
    let text = |name| headers.get(name)?.to_str().ok();
    let length = text(CONTENT_LENGTH).filter(|_| !headers.contains_key(TRANSFER_ENCODING));
    // nginx counts in signed numbers, and would blame this instance for a larger one.
    let length = length.and_then(|length| length.parse::<i64>().ok()?.try_into().ok());
    let is_event_stream = text(CONTENT_TYPE)
        .is_some_and(|kind| kind.to_ascii_lowercase().starts_with("text/event-stream"));
    if is_event_stream {
        guard.expect_reconnect();
        // Or nginx holds events back until its buffer is full.
        head.insert_header(("x-accel-buffering", "no"));
    }

    let (sender, mut chunks) = mpsc::channel(1);
    let (finished, is_finished) = oneshot::channel();
    rt::spawn(async move {
        let (ending, is_whole) = match guard.over(copy(answer, &sender)).await {
            Ok(copied) => copied,
            Err(ending) => (ending, false),
        };
        guard.record(ending);
        // An event stream may end anywhere: its client drops half an event, and reconnects.
        if is_whole || (is_event_stream && length.is_none()) {
            let _ = finished.send(());
        }
    });
    // An answer that was cut short must not look whole.
    let verdict = stream::once(is_finished).filter_map(async |finished| {
        finished
            .err()
            .map(|_| Err(io::Error::other("a relayed answer was cut short")))
    });
    let body = stream::poll_fn(move |context| chunks.poll_recv(context))
        .map(Ok)
        .chain(verdict);
    Ok(match length {
        Some(length) => head.body(SizedStream::new(length, body)),
        None => head.body(BodyStream::new(body)),
    })
}

/// Passes the body on. Returns who ended the response, and whether the body came whole.
async fn copy(mut answer: AppResponse, to: &mpsc::Sender<Bytes>) -> (Ending, bool) {
    loop {
        let frame = tokio::select! {
            frame = answer.response.body_mut().frame() => frame,
            () = to.closed() => return (Ending::ClientClosed, false),
        };
        match frame.map(|frame| frame.map(|frame| frame.into_data())) {
            // If this fails, the next round says why.
            Some(Ok(Ok(data))) => _ = to.send(data).await,
            // nginx would drop trailers too.
            Some(Ok(Err(_trailers))) => {}
            Some(Err(_)) => return (Ending::AppClosed, false),
            None => return (Ending::AppClosed, true),
        }
    }
}

/// The app's status and headers, without those that are about the connection to the app.
fn head(answer: &AppResponse) -> anyhow::Result<HttpResponseBuilder> {
    let headers = answer.response.headers();
    let lines = headers
        .iter()
        .map(|(name, value)| name.as_str().len() + value.len() + 4);
    ensure!(
        lines.sum::<usize>() <= LONGEST_HEAD,
        "the head of its answer is over {LONGEST_HEAD} bytes"
    );
    let status = StatusCode::from_u16(answer.response.status().as_u16());
    let mut head = HttpResponse::build(status.context("its status is unknown")?);
    for (name, value) in headers {
        if ![CONNECTION, CONTENT_LENGTH, TRANSFER_ENCODING].contains(name) {
            head.append_header((name.as_str(), value.as_bytes()));
        }
    }
    Ok(head)
}
