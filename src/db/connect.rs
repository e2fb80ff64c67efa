//! Opens pooled connections on the main runtime.
//!
//! A connection lives on the runtime that opened it. One that a request opened would die with its
//! worker at shutdown, under the writes that come after the last request.

use deadpool_postgres::{ConfigConnectImpl, Connect};
use futures_util::future::BoxFuture;
use tokio::{runtime::Handle, sync::oneshot, task::JoinHandle};
use tokio_postgres::{Client, Config, Error};
use tokio_postgres_rustls::MakeRustlsConnect;

pub struct Connector {
    runtime: Handle,
    tls: MakeRustlsConnect,
}

impl Connector {
    pub fn on_this_runtime(tls: MakeRustlsConnect) -> Self {
        Self {
            runtime: Handle::current(),
            tls,
        }
    }
}

impl Connect for Connector {
    fn connect(&self, config: &Config) -> BoxFuture<'_, Result<(Client, JoinHandle<()>), Error>> {
        let (tls, config) = (self.tls.clone(), config.clone());
        let (mut sender, receiver) = oneshot::channel();
        self.runtime.spawn(async move {
            let usual = ConfigConnectImpl { tls };
            tokio::select! {
                connected = usual.connect(&config) => drop(sender.send(connected)),
                () = sender.closed() => {}
            }
        });
        Box::pin(async move {
            match receiver.await {
                Ok(connected) => connected,
                // The main runtime has stopped, and the caller's deadline ends the wait.
                Err(_) => std::future::pending().await,
            }
        })
    }
}
