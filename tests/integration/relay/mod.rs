//! Open connections, which the relay or the module ends, with both ends in the test's hands.

mod endings;
mod faults;
mod frames;
mod handshake;
mod links;
mod members;
mod partners;
mod recheck;
mod shared_connection;
mod signatures;
mod streams;
mod tokens;
mod urls;

use std::time::Duration;

use futures_util::{SinkExt, StreamExt};
use kit::{PATIENCE, Stack, StackBuilder, Vestibule, Visitor, Wiring, eventually};
use tokio::{
    io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt},
    net::{TcpListener, TcpStream},
    time::timeout,
};
use tokio_tungstenite::{
    WebSocketStream, accept_hdr_async_with_config, client_async_with_config,
    tungstenite::{
        Error, Message,
        client::IntoClientRequest,
        handshake::server::{Request, Response},
        http::HeaderMap,
        protocol::WebSocketConfig,
    },
};

const ADA: &str = "ada@example.com";
const BOB: &str = "bob@example.com";

const SIGN_IN_AGAIN: u16 = 4401;
const RECONNECT: u16 = 1012;
const GOING_AWAY: u16 = 1001;

type Socket = WebSocketStream<TcpStream>;

/// A stack in front of an app whose every answer the test gives.
struct Site {
    stack: Stack,
    app: TcpListener,
}

/// Both ends of a WebSocket.
struct Pair {
    client: Socket,
    app: Socket,
    /// The headers of the handshake, as the app got them.
    seen: HeaderMap,
}

impl Site {
    async fn start() -> Self {
        Self::with(Stack::builder()).await
    }

    /// Each location is named after what sets it apart from `/live/`.
    async fn with(builder: StackBuilder) -> Self {
        let app = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let address = app.local_addr().unwrap();
        let relayed = |path: &str, more: &str| {
            format!(
                "location /{path}/ {{
                    include vestibule/app.conf;
                    set $vestibule_app {address};
                    include vestibule/relay.conf;
                    {more}
                }}"
            )
        };
        let builder = builder
            .set("VESTIBULE_RELAY_APPS", format!("app.test:1, {address}"))
            .server(&relayed("live", ""))
            .server(&relayed("all", "set $vestibule_relay all;"))
            .server(&relayed(
                "embed",
                "auth_request /_vestibule/verify/partner;",
            ))
            .server(&relayed("shared", "auth_request /_vestibule/verify/link;"))
            .server(&relayed(
                "room",
                "set $vestibule_resource 1; auth_request /_vestibule/verify/jwt,on=room;",
            ))
            .server(&relayed("public", "auth_request off;"))
            .server(&relayed(
                "stripped",
                "rewrite ^/stripped(/.*) /inner$1 break;",
            ))
            .server(&relayed(
                "any",
                "auth_request /_vestibule/verify/optional,basic,jwt;",
            ))
            .server(&format!(
                "location /direct/ {{ include vestibule/app.conf; proxy_pass http://{address}; }}"
            ));
        let stack = builder.start().await;
        Self { stack, app }
    }

    async fn accept(&self) -> TcpStream {
        soon(self.app.accept()).await.unwrap().0
    }

    async fn open(&self, visitor: &Visitor) -> Pair {
        self.open_with("/live/", &[("cookie", &cookie(visitor))])
            .await
    }

    /// The app agrees to whichever subprotocol is asked for.
    async fn open_with(&self, path: &str, headers: &[(&'static str, &str)]) -> Pair {
        let mut request = self
            .stack
            .url(path)
            .replace("http", "ws")
            .into_client_request()
            .unwrap();
        for &(name, value) in headers {
            request.headers_mut().append(name, value.parse().unwrap());
        }
        let config = Some(
            WebSocketConfig::default()
                .max_frame_size(None)
                .max_message_size(None),
        );
        let client = async {
            let stream = TcpStream::connect(self.stack.nginx.address())
                .await
                .unwrap();
            client_async_with_config(request, stream, config)
                .await
                .unwrap()
                .0
        };
        let mut seen = HeaderMap::new();
        let answer = |request: &Request, mut response: Response| {
            seen = request.headers().clone();
            if let Some(protocol) = seen.get("sec-websocket-protocol") {
                response
                    .headers_mut()
                    .insert("sec-websocket-protocol", protocol.clone());
            }
            Ok(response)
        };
        let app = async {
            accept_hdr_async_with_config(self.accept().await, answer, config)
                .await
                .unwrap()
        };
        let (client, app) = tokio::join!(client, app);
        Pair { client, app, seen }
    }

    /// Sends a request's head through nginx. Gives the client's connection, the app's, and what the app read.
    async fn ask(&self, line: &str, headers: &str) -> (TcpStream, TcpStream, String) {
        let client = self.send(line, headers).await;
        let mut app = self.accept().await;
        let head = read_until(&mut app, "\r\n\r\n").await;
        (client, app, head)
    }

    async fn send(&self, line: &str, headers: &str) -> TcpStream {
        let address = self.stack.nginx.address();
        let mut client = TcpStream::connect(address).await.unwrap();
        write(
            &mut client,
            format!("{line} HTTP/1.1\r\nHost: {address}\r\n{headers}\r\n"),
        )
        .await;
        client
    }

    fn has_relay(&self) -> bool {
        self.stack.nginx.wiring() == Wiring::Includes
    }

    /// Only the relay counts its connections.
    async fn until_open(&self, count: u64) {
        if !self.has_relay() {
            return;
        }
        let what = format!("{count} connections are open");
        eventually(&what, async || {
            metric(self.stack.vestibule(), "connections").await == count
        })
        .await;
    }

    /// Only the relay counts their ends.
    async fn assert_closes(&self, reason: &str, count: u64) {
        if self.has_relay() {
            let name = format!("closes_total{{reason=\"{reason}\"}}");
            assert_eq!(
                metric(self.stack.vestibule(), &name).await,
                count,
                "{reason}"
            );
        }
    }
}

impl Pair {
    fn header(&self, name: &str) -> Option<&str> {
        self.seen.get(name).map(|value| value.to_str().unwrap())
    }

    async fn assert_open(&mut self) {
        self.client.send("to the app".into()).await.unwrap();
        assert_eq!(next(&mut self.app).await.unwrap(), "to the app".into());
        self.app.send("to the client".into()).await.unwrap();
        assert_eq!(
            next(&mut self.client).await.unwrap(),
            "to the client".into()
        );
    }

    /// Both ends get a close frame as their next message, and then lose their connection.
    async fn assert_closed(mut self, code: u16, reason: &str) {
        let (client, app) = tokio::join!(close_of(&mut self.client), close_of(&mut self.app));
        assert_eq!(client, (code, reason.to_owned()));
        // At a routine end the app gets the client's own answer.
        assert!([GOING_AWAY, RECONNECT].contains(&app.0), "{app:?}");
    }
}

async fn soon<T>(future: impl Future<Output = T>) -> T {
    timeout(PATIENCE, future).await.expect("it happens in time")
}

async fn next(socket: &mut Socket) -> Result<Message, Error> {
    soon(socket.next()).await.expect("a message or an error")
}

async fn close_of(socket: &mut Socket) -> (u16, String) {
    let close = match next(socket).await {
        Ok(Message::Close(Some(close))) => close,
        other => panic!("expected a close frame, got {other:?}"),
    };
    assert!(!matches!(soon(socket.next()).await, Some(Ok(_))));
    (close.code.into(), close.reason.to_string())
}

fn cookie(visitor: &Visitor) -> String {
    let cookies = visitor.cookies().into_iter();
    let pairs: Vec<_> = cookies
        .map(|(name, value)| format!("{name}={value}"))
        .collect();
    pairs.join("; ")
}

async fn write(stream: &mut (impl AsyncWrite + Unpin), bytes: impl AsRef<[u8]>) {
    soon(stream.write_all(bytes.as_ref())).await.unwrap();
}

async fn read_until(stream: &mut (impl AsyncRead + Unpin), end: &str) -> String {
    let mut bytes = Vec::new();
    while !bytes.ends_with(end.as_bytes()) {
        let byte = soon(stream.read_u8()).await;
        bytes.push(
            byte.unwrap_or_else(|_| panic!("no {end:?} in {:?}", bytes.escape_ascii().to_string())),
        );
    }
    String::from_utf8_lossy(&bytes).into_owned()
}

/// All that comes until the connection ends, however it ends.
async fn rest(stream: &mut TcpStream) -> Vec<u8> {
    let mut bytes = Vec::new();
    let _ = soon(stream.read_to_end(&mut bytes)).await;
    bytes
}

async fn metric(instance: &Vestibule, name: &str) -> u64 {
    let metrics = instance.visitor().get("/metrics").await.text();
    let prefix = format!("vestibule_relay_{name} ");
    let value = metrics.lines().find_map(|line| line.strip_prefix(&prefix));
    value.map_or(0, |value| value.parse().unwrap())
}

/// Long enough for the relay to have looked at each connection twice.
async fn let_the_relay_look() {
    tokio::time::sleep(Duration::from_millis(1200)).await;
}
