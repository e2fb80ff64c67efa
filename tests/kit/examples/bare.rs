//! The benchmark's yardstick: actix-web set up as Vestibule sets it up, checking nothing.
//!
//! `bare ADDRESS [NAME VALUE]...` answers every request with 200 and those headers.

use std::time::Duration;
use std::{env, io};

use actix_web::http::StatusCode;
use actix_web::http::header::{HeaderName, HeaderValue};
use actix_web::{App, HttpResponse, HttpServer, rt, web};

type Headers = &'static [(HeaderName, HeaderValue)];

fn main() -> io::Result<()> {
    let mut arguments = env::args().skip(1);
    let address = arguments.next().expect("an address to listen on");
    let mut headers = Vec::new();
    while let (Some(name), Some(value)) = (arguments.next(), arguments.next()) {
        // Static, so that the workers do not contend for a reference count.
        let name = HeaderName::from_static(name.to_lowercase().leak());
        headers.push((name, HeaderValue::from_static(value.leak())));
    }
    let headers: Headers = headers.leak();

    let app = move || App::new().default_service(web::to(move || answer(headers)));
    let server = HttpServer::new(app)
        .keep_alive(Duration::from_secs(75))
        .tcp_nodelay(true);
    rt::System::new().block_on(async { server.bind(address)?.run().await })
}

async fn answer(headers: Headers) -> HttpResponse {
    let mut response = HttpResponse::new(StatusCode::OK);
    for (name, value) in headers {
        response.headers_mut().insert(name.clone(), value.clone());
    }
    response
}
