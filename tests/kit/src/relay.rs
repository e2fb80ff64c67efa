//! A TCP relay that breaks the link to Postgres on demand.

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::watch;
use tokio::task::{JoinHandle, JoinSet};
use url::Url;

use crate::Port;

/// What the link lets through. What it holds back is delivered when it is restored.
#[derive(Clone, Copy, Default)]
struct Link {
    cut: bool,
    /// Counts the cuts, so that no connection sleeps through a short one.
    cuts: u64,
    hold_requests: bool,
    hold_replies: bool,
    hold_notifications: bool,
}

/// Passes connections on to one address. It runs on the runtime that started it.
pub struct Relay {
    link: watch::Sender<Link>,
    held: Arc<AtomicUsize>,
    port: Port,
    task: JoinHandle<()>,
}

impl Relay {
    /// Starts an open relay to `target`.
    pub async fn start(target: SocketAddr) -> Self {
        let port = Port::reserve();
        let listener = TcpListener::bind(port.address())
            .await
            .expect("bind the relay");
        let link = watch::Sender::new(Link::default());
        let held = Arc::default();
        let route = Route {
            target,
            link: link.subscribe(),
            held: Arc::clone(&held),
        };
        Self {
            link,
            held,
            port,
            task: tokio::spawn(route.serve(listener)),
        }
    }

    /// Where it listens.
    pub fn address(&self) -> SocketAddr {
        self.port.address()
    }

    /// `url`, but through this relay.
    pub fn reroute(&self, url: &str) -> String {
        let mut url = Url::parse(url).expect("a URL");
        url.set_port(Some(self.port.number()))
            .expect("a URL with a host");
        url.into()
    }

    /// Closes every connection, and each new one at once.
    pub fn cut(&self) {
        self.set(Link {
            cut: true,
            ..Link::default()
        });
    }

    /// Keeps and accepts connections, but passes nothing either way.
    pub fn black_hole(&self) {
        self.set(Link {
            hold_requests: true,
            hold_replies: true,
            hold_notifications: true,
            ..Link::default()
        });
    }

    /// Lets queries run but holds their replies back. A connection that said `LISTEN` is spared.
    pub fn hold_replies(&self) {
        self.set(Link {
            hold_replies: true,
            ..Link::default()
        });
    }

    /// Holds back all that Postgres sends on connections that said `LISTEN`, and nothing else.
    pub fn hold_notifications(&self) {
        self.set(Link {
            hold_notifications: true,
            ..Link::default()
        });
    }

    /// Lets everything through again.
    pub fn restore(&self) {
        self.set(Link::default());
    }

    /// How many replies have been held back since the link last changed.
    pub fn held_replies(&self) -> usize {
        self.held.load(SeqCst)
    }

    fn set(&self, new: Link) {
        self.held.store(0, SeqCst);
        self.link.send_modify(|link| {
            *link = Link {
                cuts: link.cuts + u64::from(new.cut),
                ..new
            }
        });
    }
}

impl Drop for Relay {
    fn drop(&mut self) {
        self.task.abort();
    }
}

#[derive(Clone)]
struct Route {
    target: SocketAddr,
    link: watch::Receiver<Link>,
    held: Arc<AtomicUsize>,
}

impl Route {
    async fn serve(self, listener: TcpListener) {
        let mut connections = JoinSet::new();
        while let Ok((client, _)) = listener.accept().await {
            while connections.try_join_next().is_some() {}
            let route = self.clone();
            let cuts = self.link.borrow().cuts;
            connections.spawn(async move {
                tokio::select! {
                    biased;
                    () = route.until(|link| link.cut || link.cuts != cuts) => {}
                    _ = route.carry(client) => {}
                }
            });
        }
    }

    async fn until(&self, condition: impl FnMut(&Link) -> bool) {
        // An error means that the relay is gone, and this task with it.
        let _ = self.link.clone().wait_for(condition).await;
    }

    async fn carry(&self, mut client: TcpStream) -> io::Result<()> {
        self.until(|link| !link.hold_requests).await;
        let mut server = TcpStream::connect(self.target).await?;
        client.set_nodelay(true)?;
        server.set_nodelay(true)?;
        let (mut from_client, mut to_client) = client.split();
        let (mut from_server, mut to_server) = server.split();
        let listens = AtomicBool::new(false);

        let requests = async {
            let mut buffer = vec![0; 16 * 1024];
            loop {
                let length = from_client.read(&mut buffer).await?;
                let bytes = &buffer[..length];
                if bytes
                    .windows(7)
                    .any(|word| word.eq_ignore_ascii_case(b"listen "))
                {
                    listens.store(true, SeqCst);
                }
                self.until(|link| !link.hold_requests).await;
                if bytes.is_empty() {
                    return Ok(());
                }
                to_server.write_all(bytes).await?;
            }
        };
        let replies = async {
            let mut buffer = vec![0; 16 * 1024];
            let holds = |link: &Link| match listens.load(SeqCst) {
                true => link.hold_notifications,
                false => link.hold_replies,
            };
            loop {
                let length = from_server.read(&mut buffer).await?;
                if holds(&self.link.borrow()) {
                    self.held.fetch_add(1, SeqCst);
                }
                self.until(|link| !holds(link)).await;
                if length == 0 {
                    return Ok(());
                }
                to_client.write_all(&buffer[..length]).await?;
            }
        };
        tokio::select! {
            outcome = requests => outcome,
            outcome = replies => outcome,
        }
    }
}
