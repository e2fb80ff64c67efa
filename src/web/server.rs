//! The listening socket, the workers and their shutdown.
//!
//! The server is built from the parts of actix's `HttpServer`, which cannot serve on a [`Socket`].

use std::{
    fs, io,
    net::SocketAddr,
    os::{
        unix,
        unix::fs::{FileTypeExt, PermissionsExt},
    },
    path::Path,
    sync::Arc,
    time::Duration,
};

use actix_http::{HttpService, Protocol};
use actix_server::{GracefulShutdownSignal, Server};
use actix_service::{
    Service as _, ServiceFactory, ServiceFactoryExt, apply_fn_factory, map_config,
};
use actix_web::{App, dev::AppConfig};
use anyhow::Context;
use tokio::net::{TcpStream, UnixStream};
use tokio_util::either::Either;

use super::{
    rate_limit::IpLimits,
    relay::{Relay, app::Stream},
    routes,
    service::{Service, ServiceHandle, ServicePart},
    socket::Socket,
};
use crate::infra::{
    config::{Listen, ServerSettings, Settings, Site},
    db::Db,
    limits::Limits,
};

/// Above nginx's 60 seconds, so that it is nginx that closes an idle connection.
const KEEP_ALIVE: Duration = Duration::from_secs(75);
/// Long enough for a login that waits for Supabase's rate limit.
const SHUTDOWN_SECONDS: u64 = 35;
/// The most connections of one worker, besides those that the relay carries.
const CONNECTIONS: usize = 25_600;

/// Serves until SIGTERM or SIGINT, then finishes the requests under way.
pub async fn serve(settings: Settings, db: Db) -> anyhow::Result<()> {
    let service = Arc::new(Service::start(settings, db)?);
    let listen = &ServerSettings::within(&service).listen;
    run(&service)
        .await
        .with_context(|| format!("cannot listen on {listen}"))?;
    service.finish().await;
    Ok(())
}

async fn run(service: &Arc<Service>) -> io::Result<()> {
    let (settings, site) = (ServerSettings::within(service), Site::within(service));
    let relay = Arc::<Relay>::within(service).clone();
    let limits = IpLimits::start(Limits::within(service), &settings.trusted_proxies, site)?;
    let server = Server::build()
        .workers(settings.workers)
        .max_concurrent_connections(CONNECTIONS + relay.settings().connections)
        .shutdown_signal(stop_signal()?)
        .shutdown_timeout(SHUTDOWN_SECONDS);
    let stopping = server.graceful_shutdown_signal();
    let worker = Worker {
        service: service.clone(),
        limits,
        stopping: stopping.clone(),
    };
    let server = match &settings.listen {
        Listen::Tcp(address) => server.bind("tcp", address, move || worker.serving(over_tcp))?,
        Listen::Unix(path) => server.listen_uds("unix", unix_socket(path)?, move || {
            worker.serving(|stream: UnixStream| (Either::Right(stream), None))
        })?,
    };
    tracing::info!(listen = %settings.listen, public_url = site.origin, "serving");
    tokio::spawn(async move {
        stopping.notified().await;
        relay.stop();
    });
    server.run().await
}

#[derive(Clone)]
struct Worker {
    service: Arc<Service>,
    limits: IpLimits,
    stopping: GracefulShutdownSignal,
}

impl Worker {
    fn serving<S: 'static>(
        &self,
        accept: fn(S) -> (Stream, Option<SocketAddr>),
    ) -> impl ServiceFactory<S, Config = (), Response = (), Error = (), InitError = ()> + use<S>
    {
        let service = ServiceHandle::new(self.service.clone());
        let app = App::new()
            .app_data(service.clone())
            .configure(|app| routes::add(app, &service, &self.limits));
        let stopping = self.stopping.clone();
        let http = HttpService::build()
            .keep_alive(KEEP_ALIVE)
            .client_request_timeout(Duration::from_secs(5))
            // `Socket::finish` does the lingering close instead.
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

/// Binds a socket that every local user can open, like a loopback port. Its directory's permissions
/// can narrow that.
pub fn unix_socket(path: &Path) -> io::Result<unix::net::UnixListener> {
    let is_socket = fs::symlink_metadata(path).is_ok_and(|file| file.file_type().is_socket());
    if is_socket && unix::net::UnixStream::connect(path).is_err() {
        fs::remove_file(path)?;
    }
    let listener = unix::net::UnixListener::bind(path)?;
    fs::set_permissions(path, fs::Permissions::from_mode(0o666))?;
    Ok(listener)
}
