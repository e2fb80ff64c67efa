//! The listening socket, the workers and their shutdown.
//!
//! It is put together from the parts of actix's `HttpServer`, which cannot serve on a [`Socket`].

use std::{
    fs, io,
    net::SocketAddr,
    os::{
        unix,
        unix::fs::{FileTypeExt, PermissionsExt},
    },
    path::Path,
    time::Duration,
};

use actix_http::{HttpService, Protocol};
use actix_server::{GracefulShutdownSignal, Server};
use actix_service::{
    Service as _, ServiceFactory, ServiceFactoryExt, apply_fn_factory, map_config,
};
use actix_web::{App, dev::AppConfig, web::Data};
use tokio::net::{TcpStream, UnixStream};
use tokio_util::either::Either;

use super::{governor::IpLimits, relay::app::Stream, routes, service::Service, socket::Socket};
use crate::infra::config::Listen;

/// Above nginx's 60 seconds, so that it is nginx that closes an idle connection.
const KEEP_ALIVE: Duration = Duration::from_secs(75);
/// Covers a login that waits for Supabase's token bucket.
const SHUTDOWN_SECONDS: u64 = 35;
/// For each worker, beside those that the relay carries.
const CONNECTIONS: usize = 25_600;

/// Serves until SIGTERM or SIGINT, then finishes the requests under way.
pub async fn serve(service: Data<Service>) -> io::Result<()> {
    let limits = IpLimits::start(&service)?;
    let server = Server::build()
        .workers(service.server.workers)
        .max_concurrent_connections(CONNECTIONS + service.relay.settings().connections)
        .shutdown_signal(stop_signal()?)
        .shutdown_timeout(SHUTDOWN_SECONDS);
    let stopping = server.graceful_shutdown_signal();
    let worker = Worker {
        service: service.clone(),
        limits,
        stopping: stopping.clone(),
    };
    let server = match &service.server.listen {
        Listen::Tcp(address) => server.bind("tcp", address, move || worker.serving(over_tcp))?,
        Listen::Unix(path) => server.listen_uds("unix", unix_socket(path)?, move || {
            worker.serving(|stream: UnixStream| (Either::Right(stream), None))
        })?,
    };
    tracing::info!(listen = %service.server.listen, public_url = service.site.origin, "serving");
    tokio::spawn(async move {
        stopping.notified().await;
        service.relay.stop();
    });
    server.run().await
}

#[derive(Clone)]
struct Worker {
    service: Data<Service>,
    limits: IpLimits,
    stopping: GracefulShutdownSignal,
}

impl Worker {
    fn serving<S: 'static>(
        &self,
        accept: fn(S) -> (Stream, Option<SocketAddr>),
    ) -> impl ServiceFactory<S, Config = (), Response = (), Error = (), InitError = ()> + use<S>
    {
        let app = App::new()
            .app_data(self.service.clone())
            .configure(|app| routes::add(app, &self.service, &self.limits));
        let stopping = self.stopping.clone();
        let http = HttpService::build()
            .keep_alive(KEEP_ALIVE)
            .client_request_timeout(Duration::from_secs(5))
            // It is `Socket::finish` that lingers.
            .client_disconnect_timeout(Duration::ZERO)
            .graceful_shutdown_signal(move || {
                let stopping = stopping.clone();
                async move { stopping.notified().await }
            })
            .on_connect_ext(|socket: &Socket, data| _ = data.insert(socket.clone()))
            .finish(map_config(app, |()| AppConfig::default()));
        apply_fn_factory(http, move |stream: S, http| {
            let (stream, peer) = accept(stream);
            let socket = Socket::new(stream);
            // Boxed, so that its memory is free once the relay has the connection.
            let served = Box::pin(http.call((socket.clone(), Protocol::Http1, peer)));
            async move {
                let _ = served.await;
                socket.finish().await;
                Ok::<_, actix_http::error::DispatchError>(())
            }
        })
        .map_err(drop)
    }
}

fn over_tcp(stream: TcpStream) -> (Stream, Option<SocketAddr>) {
    let _ = stream.set_nodelay(true);
    // No address at all would mean a Unix socket, whose peer is trusted.
    let peer = stream.peer_addr().unwrap_or(([0, 0, 0, 0], 0).into());
    (Either::Left(stream), Some(peer))
}

pub fn stop_signal() -> io::Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};
    let (mut terminate, mut interrupt) = (
        signal(SignalKind::terminate())?,
        signal(SignalKind::interrupt())?,
    );
    Ok(async move {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
    })
}

/// Open to every local user, as a loopback port is. Its directory can narrow that.
pub fn unix_socket(path: &Path) -> io::Result<unix::net::UnixListener> {
    let is_socket = fs::symlink_metadata(path).is_ok_and(|file| file.file_type().is_socket());
    if is_socket && unix::net::UnixStream::connect(path).is_err() {
        fs::remove_file(path)?;
    }
    let listener = unix::net::UnixListener::bind(path)?;
    fs::set_permissions(path, fs::Permissions::from_mode(0o666))?;
    Ok(listener)
}
