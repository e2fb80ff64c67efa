//! The app at the far end of long connections.
//!
//! Each message, in either direction, is the time at which it was sent. So whoever gets it knows
//! when it was under way.

use std::collections::HashMap;
use std::net::SocketAddr;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use futures_util::{SinkExt, StreamExt};
use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader};
use tokio::net::{TcpListener, TcpStream};
use tokio::time::{Interval, MissedTickBehavior, interval, sleep};
use tokio_tungstenite::WebSocketStream;
use tokio_tungstenite::tungstenite::Message;
use tokio_tungstenite::tungstenite::handshake::derive_accept_key;
use tokio_tungstenite::tungstenite::protocol::Role;

use super::{Clock, Span};
use crate::check::NAME_THE_WORKER;

const SEND_EVERY: Duration = Duration::from_millis(250);
/// The header in which a client names its connection.
pub const NAME: &str = "x-connection";

#[derive(Clone)]
pub struct App {
    clock: Clock,
    /// What has reached it, by the name of the connection.
    received: Arc<Mutex<HashMap<String, Vec<Span>>>>,
}

/// A listener for the app, and a location that relays `/live` to it.
pub async fn listen() -> (TcpListener, SocketAddr, String) {
    let listener = TcpListener::bind("127.0.0.1:0").await;
    let listener = listener.expect("bind the app");
    let address = listener.local_addr().expect("the app's address");
    // Here $upstream_addr is the instance that carries the connection, not the one that checked it.
    let location = format!(
        "location /live {{
            include vestibule/app.conf;
            set $vestibule_app {address};
            include vestibule/relay.conf;
            add_header X-Instance $upstream_addr always;
            {NAME_THE_WORKER}
        }}"
    );
    (listener, address, location)
}

impl App {
    pub fn start(listener: TcpListener, clock: Clock) -> Self {
        let received = Arc::default();
        let app = Self { clock, received };
        let accepting = app.clone();
        tokio::spawn(async move {
            while let Ok((stream, _)) = listener.accept().await {
                tokio::spawn(accepting.clone().serve(stream));
            }
        });
        app
    }

    pub fn take_received(&self, name: &str) -> Vec<Span> {
        let received = self.received.lock().unwrap().remove(name);
        received.unwrap_or_default()
    }

    /// Until the connection fails.
    async fn serve(self, stream: TcpStream) -> Option<()> {
        let (mut lines, mut headers) = (BufReader::new(stream).lines(), HashMap::new());
        while let Some(line) = lines.next_line().await.ok()?.filter(|it| !it.is_empty()) {
            let header = line.split_once(": ");
            headers.extend(header.map(|(name, value)| (name.to_lowercase(), value.to_owned())));
        }
        let mut stream = lines.into_inner();
        let Some(key) = headers.get("sec-websocket-key") else {
            let mut text = "HTTP/1.1 200 OK\r\nContent-Type: text/event-stream\r\n\r\n".to_owned();
            loop {
                stream.write_all(text.as_bytes()).await.ok()?;
                sleep(SEND_EVERY).await;
                text = format!("data: {}\n\n", stamp(self.clock));
            }
        };
        let head = format!(
            "HTTP/1.1 101 Switching Protocols\r\nConnection: upgrade\r\nUpgrade: websocket\r\n\
             Sec-WebSocket-Accept: {}\r\n\r\n",
            derive_accept_key(key.as_bytes())
        );
        stream.write_all(head.as_bytes()).await.ok()?;
        let mut socket = WebSocketStream::from_raw_socket(stream, Role::Server, None).await;
        let mut pace = pace();
        loop {
            tokio::select! {
                message = socket.next() => if let Message::Text(text) = message?.ok()? {
                    let mut received = self.received.lock().unwrap();
                    let messages = received.entry(headers[NAME].clone()).or_default();
                    messages.push(under_way(&text, self.clock));
                },
                // Reading tells how it ended.
                _ = pace.tick() => drop(socket.send(stamp(self.clock).into()).await),
            }
        }
    }
}

pub fn pace() -> Interval {
    let mut pace = interval(SEND_EVERY);
    pace.set_missed_tick_behavior(MissedTickBehavior::Delay);
    pace
}

/// The message to send now.
pub fn stamp(clock: Clock) -> String {
    clock.now().as_micros().to_string()
}

/// For a message that has just arrived.
pub fn under_way(stamp: &str, clock: Clock) -> Span {
    Duration::from_micros(stamp.parse().expect("a message is a time"))..clock.now()
}
