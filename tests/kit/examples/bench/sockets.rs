//! WebSockets to one app through nginx: with the module, by way of the relay, or straight.

use std::net::SocketAddr;
use std::time::{Duration, Instant};

use futures_util::future::join_all;
use futures_util::{SinkExt, StreamExt, stream};
use kit::{PATIENCE, Site, Vestibule, Wiring};
use tokio::net::TcpStream;
use tokio::time::timeout;
use tokio_tungstenite::tungstenite::client::IntoClientRequest;
use tokio_tungstenite::tungstenite::protocol::WebSocketConfig;
use tokio_tungstenite::tungstenite::{Bytes, Message};
use tokio_tungstenite::{WebSocketStream, client_async_with_config};

use crate::front::Front;
use crate::procfs;
use crate::results::{Round, p99};
use crate::wiring::{self, HOST};
use crate::world::{AT_ONCE, Example, World};

/// Those that relay.conf sets.
const BUFFERS: &str = "proxy_buffer_size 32k; proxy_buffers 4 32k; proxy_busy_buffers_size 64k;";

/// The open files that a process needs beside those of its sockets. The relay sets as many aside.
pub const OTHER_FILES: u32 = 512;
/// The bytes of a small message.
pub const SMALL: usize = 128;

#[derive(Clone, Copy)]
pub enum Way {
    Module,
    Relayed,
    /// The includes check the handshake, and the rest is plain nginx.
    Straight,
}

impl Way {
    pub const ALL: [Self; 3] = [Self::Module, Self::Straight, Self::Relayed];

    pub fn name(self) -> &'static str {
        match self {
            Self::Module => "nginx with the module",
            Self::Relayed => "nginx and the relay",
            Self::Straight => "nginx straight to the app",
        }
    }

    pub fn wiring(self) -> Wiring {
        match self {
            Self::Module => Wiring::Module,
            Self::Relayed | Self::Straight => Wiring::Includes,
        }
    }

    fn path(self) -> &'static str {
        match self {
            Self::Relayed => "/relayed",
            Self::Module | Self::Straight => "/straight",
        }
    }
}

fn locations(wiring: Wiring, echo: SocketAddr) -> String {
    let straight = format!("proxy_pass http://{echo}; {BUFFERS}");
    match wiring {
        Wiring::Module => format!(
            "proxy_read_timeout 1h;
            location /straight {{
                proxy_http_version 1.1;
                proxy_set_header Upgrade $vestibule_upgrade;
                proxy_set_header Connection $vestibule_app_connection;
                {straight}
            }}"
        ),
        Wiring::Includes => format!(
            "proxy_read_timeout 1h;
            location /straight {{ include vestibule/app.conf; {straight} }}
            location /relayed {{
                include vestibule/app.conf;
                set $vestibule_app {echo};
                include vestibule/relay.conf;
            }}"
        ),
    }
}

/// nginx, an instance, the `echo` example for WebSockets and a constant app for other requests.
pub struct Deployment {
    pub front: Front,
    pub instance: Vestibule,
    _apps: [Example; 2],
    config: WebSocketConfig,
    message: Bytes,
}

impl Deployment {
    /// With room for this many sockets, whose messages have this many bytes.
    pub async fn start(world: &World, wiring: Wiring, sockets: u32, bytes: usize) -> Self {
        // tungstenite clears this much before every read, so more than a message needs is a brake.
        let buffer = bytes.clamp(1024, 128 * 1024);
        let echo = Example::start("echo", [buffer.to_string()]).await;
        let settings = world.settings.clone();
        let settings = settings.set("VESTIBULE_RELAY_APPS", echo.address());
        let instance = Vestibule::start(settings).await;
        let site = Site {
            // Two for each, and room: nginx drops connections once a sixteenth or less is free.
            connections: 3 * (sockets + world.options.connections) + OTHER_FILES,
            ..wiring::protected(
                wiring,
                instance.address(),
                &locations(wiring, echo.address()),
            )
        };
        let app = Example::constant().await;
        Self {
            front: Front::start(&site, app.address()).await,
            instance,
            _apps: [echo, app],
            config: WebSocketConfig::default().read_buffer_size(buffer),
            message: rand::random_iter::<u8>().take(bytes).collect(),
        }
    }

    /// A socket for each cookie, on which one message has come back as it was sent.
    pub async fn open(&self, way: Way, cookies: &[String]) -> Vec<Socket> {
        let open = async |cookie: &String| {
            let url = format!("ws://{HOST}{}", way.path());
            let mut request = url.into_client_request().expect("a URL");
            let cookie = cookie.parse().expect("a header value");
            request.headers_mut().insert("cookie", cookie);
            let stream = TcpStream::connect(self.front.nginx.address()).await;
            let stream = stream.expect("a connection to nginx");
            stream.set_nodelay(true).expect("set TCP_NODELAY");
            let opened = client_async_with_config(request, stream, Some(self.config)).await;
            let mut socket = Socket {
                stream: opened.expect("a WebSocket").0,
                message: self.message.clone(),
            };
            assert!(socket.works().await, "a new WebSocket echoes");
            socket
        };
        let sockets = stream::iter(cookies).map(open);
        sockets.buffered(AT_ONCE).collect().await
    }

    /// Keeps one message under way on each socket. A request is one message there and back.
    pub async fn round(&self, sockets: &mut [Socket], seconds: u32) -> Round {
        let pids = [self.front.pid, self.instance.process().pid()];
        let (length, cpu_before) = (
            Duration::from_secs(seconds.into()),
            procfs::cpu_seconds(&pids),
        );
        let began = Instant::now();
        let talks = sockets.iter_mut().map(|it| it.echo_until(began + length));
        let talks = timeout(length + PATIENCE, join_all(talks)).await;
        let (talks, seconds) = (talks.expect("an echo"), began.elapsed().as_secs_f64());
        let delays = || talks.iter().flatten().flatten().copied();
        Round {
            requests: delays().count() as u64,
            seconds,
            cpu_seconds: procfs::cpu_seconds(&pids) - cpu_before,
            p99_ms: Some(p99(delays())),
            resident_mb: Some(procfs::resident_bytes(&pids) / 1e6),
            failures: talks.iter().filter(|talk| talk.is_none()).count() as u64,
        }
    }
}

pub struct Socket {
    stream: WebSocketStream<TcpStream>,
    message: Bytes,
}

impl Socket {
    /// Whether a message comes back as it was sent.
    pub async fn works(&mut self) -> bool {
        let echo = timeout(PATIENCE, self.echo()).await;
        echo.is_ok_and(|echo| echo.as_ref() == Some(&self.message))
    }

    /// Waits for a close frame, and answers it.
    pub async fn close_code(&mut self) -> Option<u16> {
        let message = timeout(PATIENCE, self.stream.next()).await.ok()??;
        let _ = self.stream.flush().await;
        match message.ok()? {
            Message::Close(close) => Some(close?.code.into()),
            _ => None,
        }
    }

    /// The milliseconds that each echo took. To spare the client's time, only lengths are compared.
    async fn echo_until(&mut self, end: Instant) -> Option<Vec<f64>> {
        let (mut sent_at, mut delays) = (Instant::now(), Vec::new());
        while sent_at < end {
            let echo = self.echo().await?;
            (echo.len() == self.message.len()).then_some(())?;
            let now = Instant::now();
            delays.push((now - sent_at).as_secs_f64() * 1e3);
            sent_at = now;
        }
        Some(delays)
    }

    async fn echo(&mut self) -> Option<Bytes> {
        let message = Message::Binary(self.message.clone());
        self.stream.send(message).await.ok()?;
        Some(self.stream.next().await?.ok()?.into_data())
    }
}
