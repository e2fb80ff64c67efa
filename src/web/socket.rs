//! A connection from the proxy, which a route can take over from actix.
//!
//! actix can serve a WebSocket as a request body and a response body. But then it keeps its buffers,
//! copies every byte, and never tells the sender of a silent response that the client has left.

use std::{
    cell::{Cell, RefCell},
    io,
    pin::Pin,
    rc::Rc,
    task::{Context, Poll, ready},
    time::Duration,
};

use futures_util::{FutureExt, future::LocalBoxFuture};
use tokio::{
    io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt, ReadBuf},
    time::timeout,
};

use tokio_util::sync::CancellationToken;

use super::relay::app::Stream;

/// How long a peer may go on sending after our last response, and how long it may pause meanwhile.
const LINGER: Duration = Duration::from_secs(30);
const LINGER_SILENCE: Duration = Duration::from_secs(1);

type SocketTaker = Box<dyn FnOnce(Stream) -> LocalBoxFuture<'static, ()>>;

/// actix holds one clone as its I/O, and each request has another as its connection data.
#[derive(Clone)]
pub struct Socket(Rc<Shared>);

struct Shared {
    stream: RefCell<Option<Stream>>,
    ends_on_hang_up: Cell<bool>,
    hung_up: CancellationToken,
    taker: RefCell<Option<SocketTaker>>,
}

impl Socket {
    pub fn new(stream: Stream) -> Self {
        Self(Rc::new(Shared {
            stream: Some(stream).into(),
            ends_on_hang_up: false.into(),
            hung_up: CancellationToken::new(),
            taker: None.into(),
        }))
    }

    /// Has actix drop the request, or its response, as soon as the peer closes the connection.
    pub fn end_on_hang_up(&self) {
        self.0.ends_on_hang_up.set(true);
    }

    /// A token that is cancelled once the peer has closed the connection.
    pub fn hung_up(&self) -> CancellationToken {
        self.0.hung_up.clone()
    }

    /// Gives the connection to `taker` once actix has next flushed. So call this right before
    /// returning the response.
    pub fn hand_over<F>(&self, taker: impl FnOnce(Stream) -> F + 'static)
    where
        F: Future<Output = ()> + 'static,
    {
        let taker: SocketTaker = Box::new(|stream| taker(stream).boxed_local());
        self.0.taker.replace(Some(taker));
    }

    /// Closes the connection, or passes it to whoever took it over. Call this when actix is done.
    pub async fn finish(self) {
        self.0.hung_up.cancel();
        match (self.0.stream.take(), self.0.taker.take()) {
            (Some(stream), Some(taker)) => taker(stream).await,
            (Some(stream), None) => linger(stream).await,
            (None, _) => {}
        }
    }

    fn with_stream<T>(
        &self,
        poll: impl FnOnce(Pin<&mut Stream>) -> Poll<io::Result<T>>,
    ) -> Poll<io::Result<T>> {
        match self.0.stream.borrow_mut().as_mut() {
            Some(stream) => poll(Pin::new(stream)),
            None => let_go(),
        }
    }
}

/// Closing on an unread body resets the connection. nginx then misses the answer, and takes this
/// instance for dead. actix would not linger after a request that it cannot parse.
pub async fn linger(mut stream: Stream) {
    let _ = stream.shutdown().await;
    let mut unread = Vec::with_capacity(16 * 1024);
    let drain = async {
        while let Ok(Ok(1..)) = timeout(LINGER_SILENCE, stream.read_buf(&mut unread)).await {
            unread.clear();
        }
    };
    let _ = timeout(LINGER, drain).await;
}

/// actix answers a request that it cannot parse and then closes the connection, without saying so. nginx
/// would send its next request there. If `bytes` are such an answer, this is the one to send instead.
fn with_connection_close(bytes: &[u8]) -> Option<Vec<u8>> {
    let statuses = ["400 Bad Request", "431 Request Header Fields Too Large"];
    let status = bytes.strip_prefix(b"HTTP/1.1 ")?;
    let headers = (statuses.iter()).find_map(|it| status.strip_prefix(it.as_bytes()))?;
    let head = bytes.strip_suffix(b" GMT\r\n\r\n")?;
    let is_bare = headers.starts_with(b"\r\ncontent-length: 0\r\ndate: ");
    is_bare.then(|| [head, b" GMT\r\nconnection: close\r\n\r\n"].concat())
}

/// Only an I/O error makes actix drop a connection without writing more to it.
fn let_go<T>() -> Poll<io::Result<T>> {
    Poll::Ready(Err(io::ErrorKind::ConnectionAborted.into()))
}

impl AsyncRead for Socket {
    fn poll_read(
        self: Pin<&mut Self>,
        context: &mut Context,
        buffer: &mut ReadBuf,
    ) -> Poll<io::Result<()>> {
        let had = buffer.filled().len();
        ready!(self.with_stream(|stream| stream.poll_read(context, buffer)))?;
        if buffer.filled().len() == had {
            self.0.hung_up.cancel();
            if self.0.ends_on_hang_up.get() {
                return let_go();
            }
        }
        Poll::Ready(Ok(()))
    }
}

impl AsyncWrite for Socket {
    fn poll_write(
        self: Pin<&mut Self>,
        context: &mut Context,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        if let Some(answer) = with_connection_close(bytes) {
            self.hand_over(|mut stream| async move {
                let _ = stream.write_all(&answer).await;
                linger(stream).await;
            });
            return let_go();
        }
        self.with_stream(|stream| stream.poll_write(context, bytes))
    }

    fn poll_write_vectored(
        self: Pin<&mut Self>,
        context: &mut Context,
        parts: &[io::IoSlice],
    ) -> Poll<io::Result<usize>> {
        self.with_stream(|stream| stream.poll_write_vectored(context, parts))
    }

    fn is_write_vectored(&self) -> bool {
        true
    }

    fn poll_flush(self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        if self.0.taker.borrow().is_some() {
            return let_go();
        }
        self.with_stream(|stream| stream.poll_flush(context))
    }

    fn poll_shutdown(self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        self.with_stream(|stream| stream.poll_shutdown(context))
    }
}
