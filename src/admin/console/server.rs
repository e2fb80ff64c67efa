//! The console's listening socket.

use std::{io, time::Duration};

use actix_web::{App, HttpServer, middleware::from_fn, web::Data};

use super::{middleware, routes, state::Console};
use crate::{infra::config::Listen, web};

/// Serves until SIGTERM or SIGINT, then finishes the requests under way.
pub async fn serve(console: Data<Console>) -> io::Result<()> {
    let shared = console.clone();
    let server = HttpServer::new(move || {
        App::new()
            .app_data(shared.clone())
            .configure(routes::add)
            .wrap(from_fn(middleware::explain_problems))
            .wrap(middleware::security_headers(&shared.site))
    })
    // The console's few users mostly wait for Postgres, so one worker is enough.
    .workers(1)
    .keep_alive(Duration::ZERO)
    .shutdown_signal(web::stop_signal()?);
    let settings = &console.settings;
    let server = match &settings.listen {
        Listen::Tcp(address) => server.bind(address)?,
        Listen::Unix(path) => server.listen_uds(web::unix_socket(path)?)?,
    };
    tracing::info!(listen = %settings.listen, url = settings.home(), "serving the console");
    server.run().await
}
