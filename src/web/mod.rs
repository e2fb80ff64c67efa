//! HTTP: the server, what it reads from requests, its routes and its pages.

mod assets;
mod cookies;
mod csrf;
mod explain;
mod form;
mod governor;
mod language;
mod login_cookie;
mod middleware;
mod names;
mod page;
mod problem;
mod qr_code;
mod repeat;
mod request;
mod return_url;
mod routes;
mod submission;

use std::{io, time::Duration};

use actix_web::{App, HttpServer, web::Data};

use crate::{config::Listen, service::Service};

/// Above nginx's 60 seconds, so that it is nginx that closes an idle connection.
const KEEP_ALIVE: Duration = Duration::from_secs(75);
/// Covers a login that waits for Supabase's token bucket.
const SHUTDOWN_SECONDS: u64 = 35;

/// Serves until SIGTERM or SIGINT, then finishes the requests under way.
pub async fn serve(service: Data<Service>) -> io::Result<()> {
    let governor = governor::IpLimits::start(&service)?;
    let for_workers = service.clone();
    let server = HttpServer::new(move || {
        App::new()
            .app_data(for_workers.clone())
            .configure(|app| routes::add(app, &for_workers, &governor))
    })
    .workers(service.server.workers)
    .keep_alive(KEEP_ALIVE)
    .tcp_nodelay(true)
    .shutdown_signal(stop_signal()?)
    .shutdown_timeout(SHUTDOWN_SECONDS);

    let server = match &service.server.listen {
        Listen::Tcp(address) => server.bind(address)?,
        Listen::Unix(path) => server.listen_uds(unix_socket(path)?)?,
    };
    tracing::info!(listen = %service.server.listen, public_url = service.site.origin, "serving");
    server.run().await
}

fn stop_signal() -> io::Result<impl Future<Output = ()>> {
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
fn unix_socket(path: &std::path::Path) -> io::Result<std::os::unix::net::UnixListener> {
    use std::{
        fs,
        os::unix::{
            fs::{FileTypeExt, PermissionsExt},
            net::{UnixListener, UnixStream},
        },
    };
    let is_socket = fs::symlink_metadata(path).is_ok_and(|file| file.file_type().is_socket());
    if is_socket && UnixStream::connect(path).is_err() {
        fs::remove_file(path)?;
    }
    let listener = UnixListener::bind(path)?;
    fs::set_permissions(path, fs::Permissions::from_mode(0o666))?;
    Ok(listener)
}
