//! Both ends of a WebSocket: the app's echo, and a visitor's client.

use actix_web::http::header::{SEC_WEBSOCKET_ACCEPT, SEC_WEBSOCKET_KEY};
use actix_web::{HttpRequest, HttpResponse, rt, web};
use futures_util::{SinkExt, StreamExt, stream};
use tokio::io::{AsyncReadExt, AsyncWriteExt, DuplexStream};
use tokio_tungstenite::WebSocketStream;
use tokio_tungstenite::tungstenite::handshake::derive_accept_key;
use tokio_tungstenite::tungstenite::protocol::Role;
use tokio_tungstenite::tungstenite::{self, Message};

use crate::PATIENCE;

/// The client's end of an open WebSocket.
#[derive(Debug)]
pub struct WebSocket(WebSocketStream<reqwest::Upgraded>);

impl WebSocket {
    pub(crate) async fn over(connection: reqwest::Upgraded) -> Self {
        Self(WebSocketStream::from_raw_socket(connection, Role::Client, None).await)
    }

    /// Sends a text message.
    pub async fn send(&mut self, text: &str) {
        self.0
            .send(Message::text(text))
            .await
            .expect("send on the WebSocket");
    }

    /// Waits for the next text message.
    pub async fn receive(&mut self) -> String {
        match tokio::time::timeout(PATIENCE, self.0.next()).await {
            Ok(Some(Ok(Message::Text(text)))) => text.to_string(),
            other => panic!("expected text on the WebSocket, got {other:?}"),
        }
    }

    /// Waits for the end, past any messages, and gives the close frame's code if there was one.
    pub async fn closed(mut self) -> Option<u16> {
        let end = async {
            while let Some(Ok(message)) = self.0.next().await {
                if let Message::Close(frame) = message {
                    return frame.map(|frame| frame.code.into());
                }
            }
            None
        };
        let end = tokio::time::timeout(PATIENCE, end).await;
        end.expect("the WebSocket closes")
    }
}

/// An app's end of an open WebSocket.
pub type ServerSocket = WebSocketStream<DuplexStream>;

/// Completes the handshake and has `talk` run the app's end.
///
/// After the handshake, actix treats the connection as a request and a response body.
pub fn accept_websocket<Talk: Future<Output = tungstenite::Result<()>>>(
    request: &HttpRequest,
    mut incoming: web::Payload,
    talk: impl FnOnce(ServerSocket) -> Talk + 'static,
) -> HttpResponse {
    let Some(key) = request.headers().get(SEC_WEBSOCKET_KEY) else {
        return HttpResponse::BadRequest().body("This is a WebSocket.");
    };
    let (ours, theirs) = tokio::io::duplex(16 * 1024);
    let (reader, mut writer) = tokio::io::split(theirs);
    rt::spawn(async { talk(ServerSocket::from_raw_socket(ours, Role::Server, None).await).await });
    rt::spawn(async move {
        while let Some(Ok(bytes)) = incoming.next().await {
            writer.write_all(&bytes).await?;
        }
        writer.shutdown().await
    });
    let outgoing = stream::try_unfold(reader, async |mut reader| {
        let mut bytes = web::BytesMut::with_capacity(4096);
        let length = reader.read_buf(&mut bytes).await?;
        std::io::Result::Ok((length > 0).then(|| (bytes.freeze(), reader)))
    });
    HttpResponse::SwitchingProtocols()
        .upgrade("websocket")
        .insert_header((SEC_WEBSOCKET_ACCEPT, derive_accept_key(key.as_bytes())))
        .streaming(outgoing)
}

pub(crate) async fn echo(mut socket: ServerSocket, greeting: String) -> tungstenite::Result<()> {
    socket.send(Message::text(greeting)).await?;
    while let Some(message) = socket.next().await.transpose()? {
        if message.is_text() || message.is_binary() {
            socket.send(message).await?;
        }
    }
    Ok(())
}
