//! The relay's request to the app. nginx has already prepared it, so the relay changes nothing.

use std::{io, time::Duration};

use actix_web::{
    HttpRequest,
    error::PayloadError,
    http::header::{HeaderMap, HeaderName},
};
use anyhow::Context;
use futures_util::TryStreamExt;
use http_body_util::{Either as EitherBody, Empty, StreamBody};
use hyper::{
    Request, Response,
    body::{Bytes, Frame, Incoming},
    client::conn::http1,
    header::{CONTENT_LENGTH, TRANSFER_ENCODING},
};
use hyper_util::rt::TokioIo;
use tokio::net::{TcpStream, UnixStream};
use tokio_util::{either::Either, task::AbortOnDropHandle};

use super::target;
use crate::infra::config::AppAddress;

pub type Stream = Either<TcpStream, UnixStream>;

/// Marks a request that nginx hands to the relay.
pub const TICKET: HeaderName = HeaderName::from_static("x-vestibule-ticket");
const CONNECT_DEADLINE: Duration = Duration::from_secs(10);

/// The head of the app's answer. Dropping this closes the connection to the app.
pub struct AppResponse {
    pub response: Response<Incoming>,
    _connection: AbortOnDropHandle<hyper::Result<()>>,
}

/// The ticket, and the URL that follows it if the request line could not carry that. They share a
/// header because every version of relay.conf replaces that one, so no client can name a URL.
pub fn ticket_and_url(headers: &HeaderMap) -> Option<(&[u8], Option<&[u8]>)> {
    let mut parts = headers
        .get(TICKET)?
        .as_bytes()
        .splitn(2, |&byte| byte == b'\t');
    Some((parts.next()?, parts.next()))
}

pub fn has_body(headers: &HeaderMap) -> bool {
    let length = headers.get(CONTENT_LENGTH.as_str());
    length.is_some_and(|length| length != "0") || headers.contains_key(TRANSFER_ENCODING.as_str())
}

pub async fn ask(
    app: &AppAddress,
    request: &HttpRequest,
    body: impl futures_util::Stream<Item = Result<Bytes, PayloadError>> + 'static,
) -> anyhow::Result<AppResponse> {
    let stream = tokio::time::timeout(CONNECT_DEADLINE, connect(app)).await??;
    let (mut sender, connection) = http1::Builder::new()
        .title_case_headers(true)
        .handshake(TokioIo::new(stream))
        .await?;
    let connection = AbortOnDropHandle::new(tokio::task::spawn_local(connection.with_upgrades()));

    let mut copy = Request::builder().method(request.method().as_str()).uri(
        match ticket_and_url(request.headers()) {
            Some((_, Some(url))) => target::rebuild(url).context("its URL did not come whole")?,
            _ => request.uri().to_string(),
        },
    );
    for (name, value) in request.headers() {
        if name != TICKET {
            copy = copy.header(name.as_str(), value.as_bytes());
        }
    }
    let body = match has_body(request.headers()) {
        true => EitherBody::Left(StreamBody::new(body.map_ok(Frame::data))),
        false => EitherBody::Right(Empty::<Bytes>::new()),
    };
    Ok(AppResponse {
        response: sender.send_request(copy.body(body)?).await?,
        _connection: connection,
    })
}

pub async fn connect(app: &AppAddress) -> io::Result<Stream> {
    Ok(match app {
        AppAddress::Tcp(address) => {
            let stream = TcpStream::connect(address).await?;
            stream.set_nodelay(true)?;
            Either::Left(stream)
        }
        AppAddress::Unix(path) => Either::Right(UnixStream::connect(path).await?),
    })
}

impl AppResponse {
    /// After a 101, gives the connection and the bytes that were read behind the head.
    pub async fn upgraded(self) -> anyhow::Result<(Stream, Vec<u8>)> {
        let upgraded = hyper::upgrade::on(self.response).await?;
        let parts = upgraded.downcast::<TokioIo<Stream>>().ok();
        let parts = parts.ok_or_else(|| anyhow::anyhow!("the connection is of another type"))?;
        Ok((parts.io.into_inner(), parts.read_buf.to_vec()))
    }
}
